import { UserError } from '../../../common/errors.js';
import { stateName } from '../../../common/format.js';
import { SilentHostError } from '../../../common/net/host-silence.js';
import {
  type ApplicationAccepted,
  type ApplicationEvent,
  type ApplicationRegistration,
  ExecutorState,
  type ProfileTarget,
} from '../../../proto/gen/hearth/v1/application.js';
import * as outgoing from '../../../spark/deploy/outgoing.js';
import { registeringAs } from '../../audit/deeds.js';
import { driverSilenceMs } from '../driver-silence.js';
import { type ApplicationLink, linkToMaster } from './application-link.js';
import { ExecutorReports } from './executor-reports.js';
import type { Peer, SparkContext } from './peer.js';

/** Relays between one Spark driver, over one connection, and its application in the master. */
export class DriverSession {
  private readonly link: ApplicationLink;
  /** `new` until the master accepts it; `ended` once nothing more is to be said to the driver. */
  private phase: 'new' | 'attached' | 'ended' = 'new';
  /** Asks that wait for the master's word that they are stored, oldest first. */
  private readonly receipts: ((stored: boolean) => void)[] = [];
  private readonly executors: ExecutorReports;

  constructor(
    private readonly peer: Peer,
    private readonly registration: ApplicationRegistration,
    private readonly context: SparkContext,
    /** Called once the master no longer counts this session as the application's. */
    onDetached: () => void,
  ) {
    // What the master resumes comes from its own store, and is nobody's claim.
    const caller = registration.applicationId ? undefined : peer.caller;
    this.executors = new ExecutorReports(peer, registration, context);
    this.link = linkToMaster(
      (stream) => context.master.attachApplication(registeringAs(peer, context, stream), caller),
      {
        message: (event) => this.relay(event),
        closed: (error) => {
          this.detached(error);
          onDetached();
        },
      },
    );
    this.link.send({ $case: 'register', value: { ...registration } });
    peer.connection.closeIfHostIsSilent(
      driverSilenceMs(registration.description, context.settings),
    );
    void peer.connection.closed.then((reason) =>
      this.link.close(reason instanceof SilentHostError ? reason : undefined),
    );
  }

  /** Empty until the master has accepted a new application. */
  get applicationId(): string {
    return this.registration.applicationId;
  }

  get driverAddress(): string | undefined {
    return this.phase === 'ended' ? undefined : this.registration.description?.driverAddress;
  }

  /** A driver repeats its registration after a slow reply, and must hear the same id. */
  repeatAcceptance(): void {
    if (this.phase === 'attached')
      this.peer.tell(outgoing.registeredApplication(this.applicationId, this.peer.masterAddress));
  }

  setTargets(profiles: ProfileTarget[]): Promise<boolean> {
    this.link.send({ $case: 'setTargets', value: { profiles } });
    return this.receipt();
  }

  killExecutors(executorIds: number[]): Promise<boolean> {
    this.link.send({ $case: 'killExecutors', value: { executorIds, reason: '' } });
    return this.receipt();
  }

  finish(): void {
    this.phase = 'ended';
    this.link.send({ $case: 'finish', value: { failure: '' } });
  }

  /** The master accepts a repeated registration only after it has stored what came before. */
  private receipt(): Promise<boolean> {
    if (this.phase !== 'attached') return Promise.resolve(false);
    this.link.send({ $case: 'register', value: { ...this.registration } });
    return new Promise((resolve) => this.receipts.push(resolve));
  }

  private relay({ kind }: ApplicationEvent): void {
    if (kind?.$case === 'accepted') return this.accepted(kind.value);
    if (this.phase === 'ended') return;
    switch (kind?.$case) {
      case 'executor':
        return this.executors.changed(kind.value);
      case 'executorDismissed':
        return this.executors.dismissed(kind.value);
      case 'workerRemoved': {
        const { workerId, host, message } = kind.value;
        return this.peer.tell(outgoing.workerRemoved(workerId, host, message));
      }
      case 'removed':
        return this.remove(kind.value.message || stateName(kind.value.state));
    }
  }

  private accepted({ applicationId, masterWebUiUrl, executors }: ApplicationAccepted): void {
    if (this.phase !== 'new') return this.receipts.shift()?.(true);
    this.phase = 'attached';
    if (this.applicationId === '') {
      this.registration.applicationId = applicationId;
      this.repeatAcceptance();
    } else {
      this.peer.tell(outgoing.masterChanged(this.peer.masterAddress, masterWebUiUrl));
    }
    // A driver knows its running executors at first hand, but may have missed what befell others.
    for (const executor of executors) {
      if (executor.state !== ExecutorState.RUNNING) this.executors.changed(executor);
    }
  }

  private remove(text: string): void {
    this.phase = 'ended';
    this.peer.tell(outgoing.applicationRemoved(text));
  }

  private detached(error: Error | undefined): void {
    for (const resolve of this.receipts.splice(0)) resolve(false);
    const refused = error instanceof UserError && error.kind !== 'unavailable';
    if (error) this.context.log.warn({ peer: this.peer.connection.peer }, error.message);
    if (refused && this.phase === 'new') this.remove(error.message);
    // A driver takes a closed connection to mean that it should wait for the next leader.
    else if (this.phase !== 'ended') this.peer.close();
    this.phase = 'ended';
  }
}
