import { messageOf } from '../../../common/errors.js';
import { isOfRelease } from '../../../common/spark-version.js';
import type { SparkInstallation } from '../../../proto/gen/hearth/v1/resources.js';
import {
  type ClassUids,
  DRIVER_BOUND_CLASSES,
  PROTOCOL_CLASSES,
  TASK_CLASSES,
} from '../../../spark/deploy/classes.js';
import { DRIVER_ENDPOINT, VERIFIER_ENDPOINT } from '../../../spark/deploy/outgoing.js';
import {
  classInRefusal,
  confirmation,
  introduction,
  question,
} from '../../../spark/releases/class-check.js';
import { relayUidsFor, witnessesFor } from '../../../spark/releases/published.js';
import { RemoteError } from '../../../spark/transport/connection.js';
import type { Peer, SparkContext } from './peer.js';

/** A driver gives up after 60 s without an id. */
const INTRODUCTION_TIMEOUT_MS = 20_000;

/** The classes that tell an installation's release, those of its tasks first. */
export function releaseClassesOf({ classUids }: SparkInstallation): [string, string][] {
  const names = new Set([...TASK_CLASSES, ...Object.keys(classUids).sort()]);
  return [...names]
    .filter((name) => name in classUids && !PROTOCOL_CLASSES.includes(name))
    .map((name) => [name, classUids[name]!]);
}

/** One of each set of installations that no class tells apart. */
export function distinctBuilds(sparks: SparkInstallation[]): SparkInstallation[] {
  const keys = sparks.map((spark) => releaseClassesOf(spark).join());
  return sparks.filter((_, index) => keys.indexOf(keys[index]!) === index);
}

/** Undefined if the peer has this installation's classes, or else what it said of its own. */
export async function differenceFrom(
  spark: SparkInstallation,
  peer: Peer,
): Promise<ClassUids | undefined> {
  try {
    await peer.ask(VERIFIER_ENDPOINT, confirmation(releaseClassesOf(spark)));
    return undefined;
  } catch (error) {
    if (!(error instanceof RemoteError)) throw error;
    return classInRefusal(error.message);
  }
}

/** Learns which release a registering driver is, as its registration is the same in many. */
export class ReleaseCheck {
  private onAcknowledged: (() => void) | undefined;
  private answer: ClassUids = {};

  constructor(
    private readonly peer: Peer,
    private readonly context: SparkContext,
  ) {}

  /** The UIDs of the driver's task classes and their witnesses, as far as it shows them. */
  async run(namedVersion: string): Promise<ClassUids> {
    const { peer, context } = this;
    const shown: ClassUids = {};
    try {
      const only = await this.onlyCandidate(namedVersion);
      // The usual case takes one ask, and leaves nothing in the driver's log.
      const difference = only && (await differenceFrom(only, peer));
      if (only && !difference) Object.assign(shown, Object.fromEntries(releaseClassesOf(only)));
      else await this.inquire(Object.assign(shown, difference));
    } catch (error) {
      const cause = messageOf(error).split('\n', 1)[0]!.slice(0, 300);
      context.log.info(
        { peer: peer.connection.peer },
        `a driver did not show all of its classes: ${cause}`,
      );
    }
    // These keep the UIDs of another release's messages out of what the driver is sent.
    for (const name of TASK_CLASSES) if (shown[name]) peer.build.uids[name] = shown[name];
    return shown;
  }

  /** True if this acknowledgement of a new master answers the introduction. */
  takeAcknowledgement(): boolean {
    const waiting = this.onAcknowledged;
    this.onAcknowledged = undefined;
    waiting?.();
    return waiting !== undefined;
  }

  takeAnswer(uids: ClassUids): void {
    this.answer = uids;
  }

  private async onlyCandidate(namedVersion: string): Promise<SparkInstallation | undefined> {
    const sparks = await this.context.sparks.likely(this.peer.build.uids);
    const [first, second] = distinctBuilds(
      sparks.filter(({ version }) => isOfRelease(version, namedVersion)),
    );
    return !second && first?.taskFingerprint ? first : undefined;
  }

  private async inquire(shown: ClassUids): Promise<void> {
    const { uids } = this.peer.build;
    Object.assign(uids, { ...relayUidsFor(uids), ...uids });
    await this.introduce();
    // The peer notes the second lot by itself, so none of them will have to be guessed or probed.
    Object.assign(shown, await this.ask(TASK_CLASSES, DRIVER_BOUND_CLASSES));
    const witnesses = witnessesFor(shown);
    if (witnesses.length > 0) Object.assign(shown, await this.ask(witnesses));
  }

  private async introduce(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve, reject) => {
      this.onAcknowledged = resolve;
      timer = setTimeout(() => reject(new Error('it did not answer')), INTRODUCTION_TIMEOUT_MS);
      void this.peer.connection.closed.then(reject);
      this.peer.tell(introduction());
    }).finally(() => clearTimeout(timer));
  }

  private async ask(names: string[], further: string[] = []): Promise<ClassUids> {
    const { peer } = this;
    this.answer = {};
    // The driver replies only after it has passed the question back, and got a reply itself.
    await peer.ask(DRIVER_ENDPOINT, question([...names, ...further], peer.build.scala213));
    return Object.fromEntries(Object.entries(this.answer).filter(([name]) => names.includes(name)));
  }
}
