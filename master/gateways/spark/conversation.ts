import { randomUUID } from 'node:crypto';
import { UserError } from '../../../common/errors.js';
import type { Address } from '../../../common/net/address.js';
import type { ApplicationRegistration } from '../../../proto/gen/hearth/v1/application.js';
import {
  type Incoming,
  readIncoming,
  type SparkApplication,
} from '../../../spark/deploy/incoming.js';
import { applicationRemoved, MASTER_ENDPOINT } from '../../../spark/deploy/outgoing.js';
import { decodeEnvelope } from '../../../spark/rpc/envelope.js';
import { boxedBoolean } from '../../../spark/serialization/scala-writing.js';
import type { Writable } from '../../../spark/serialization/writer.js';
import { refusalText } from '../spark-replies.js';
import { describeApplication } from './application-description.js';
import { addressForReply, releaseOfClient } from './client-release.js';
import { namedVersion } from './driver-release.js';
import { DriverSession } from './driver-session.js';
import type { Peer, SparkContext } from './peer.js';
import { ReleaseCheck } from './release-check.js';
import { answerKill, answerStatus, answerSubmit } from './submit-requests.js';

/** The `Master` endpoint on one connection, with a driver or with spark-submit. */
export class Conversation {
  private session: DriverSession | undefined;
  private registering = false;
  private check: ReleaseCheck | undefined;

  constructor(
    readonly peer: Peer,
    private readonly context: SparkContext,
    private readonly onDetached: () => void,
  ) {}

  /** Of the live driver at the other end, if it is one. */
  get driverAddress(): string | undefined {
    return this.session?.driverAddress;
  }

  attach(registration: ApplicationRegistration): void {
    if (this.peer.connection.isOpen)
      this.session = new DriverSession(this.peer, registration, this.context, this.onDetached);
  }

  async request(body: Buffer): Promise<Buffer> {
    return this.peer.write(await this.answer(this.read(body)));
  }

  message(body: Buffer): void {
    const message = this.read(body);
    switch (message.kind) {
      case 'RegisterApplication':
        return void this.register(message.application, message.driver);
      case 'UnregisterApplication':
        return this.sessionOf(message.appId)?.finish();
      case 'MasterChangeAcknowledged':
        if (message.appId === '' && this.check?.takeAcknowledgement()) return;
        // With any other id, the port has passed to another driver, or this one never got its id.
        if (!this.sessionOf(message.appId)) this.session?.finish();
        return;
      default:
        this.context.log.warn({ peer: this.peer.connection.peer }, unsupported(message));
    }
  }

  private read(body: Buffer): Incoming {
    return readIncoming(this.peer.read(decodeEnvelope(body).content));
  }

  private async answer(message: Incoming): Promise<Writable> {
    switch (message.kind) {
      case 'CheckExistence':
        return boxedBoolean(message.name === MASTER_ENDPOINT);
      case 'RequestExecutors': {
        const stored = await this.sessionOf(message.appId)?.setTargets(message.profiles);
        return boxedBoolean(stored ?? false);
      }
      case 'KillExecutors': {
        const stored = await this.sessionOf(message.appId)?.killExecutors(message.executorIds);
        return boxedBoolean(stored ?? false);
      }
      case 'ShownClasses':
        this.check?.takeAnswer(message.uids);
        return boxedBoolean(true);
      case 'RequestSubmitDriver': {
        const release = await releaseOfClient(message.submission, this.peer, this.context);
        const replyFrom = await addressForReply(this.peer, this.context);
        return answerSubmit(
          message.submission,
          { ...this.peer.build, release, replyFrom },
          this.peer,
          this.context,
        );
      }
      case 'RequestKillDriver':
        return answerKill(
          message.driverId,
          this.peer,
          this.context,
          await addressForReply(this.peer, this.context),
        );
      case 'RequestDriverStatus':
        return answerStatus(message.driverId, this.peer, this.context);
      default:
        this.context.log.warn({ peer: this.peer.connection.peer }, unsupported(message));
        throw new Error(unsupported(message));
    }
  }

  /** A connection can act for its own application only. */
  private sessionOf(appId: string): DriverSession | undefined {
    return appId !== '' && this.session?.applicationId === appId ? this.session : undefined;
  }

  private async register(application: SparkApplication, address: Address): Promise<void> {
    if (this.registering || this.driverAddress) return this.session?.repeatAcceptance();
    const { master, sparks } = this.context;
    this.registering = true;
    try {
      await master.loaded();
      this.check = new ReleaseCheck(this.peer, this.context);
      const shown = await this.check.run(namedVersion(application.command));
      const { uids, scala213 } = this.peer.build;
      const record = { address, scala213, uids: await sparks.complete(uids), shown };
      const description = describeApplication(application, record, this.peer.caller, this.context);
      this.attach({ token: randomUUID(), description, applicationId: '' });
    } catch (error) {
      // A driver tries all of its masters at once, and expects those that do not lead to stay silent.
      if (error instanceof UserError && error.kind === 'unavailable') return;
      const detail = JSON.stringify(application.name);
      this.context.audit.failed(this.peer, { action: 'submit', detail }, error);
      this.peer.tell(applicationRemoved(refusalText(error, this.context)));
    } finally {
      this.registering = false;
    }
  }
}

function unsupported(message: Incoming): string {
  const name = message.kind === 'unsupported' ? message.className : message.kind;
  return name.endsWith('$RegisterWorker')
    ? "Spark's own worker cannot join a Hearth master: start `hearth worker` in its place."
    : `A Hearth master does not take the Spark message ${name}.`;
}
