import {
  type ApplicationRegistration,
  type ExecutorDismissed,
  ExecutorInfo,
  ExecutorState,
} from '../../../proto/gen/hearth/v1/application.js';
import { executorAdded, executorUpdates } from '../../../spark/deploy/outgoing.js';
import { traitsOf } from '../../../spark/releases/differences.js';
import { decodeDriverRecord } from './driver-record.js';
import { releaseWarning } from './driver-release.js';
import type { Peer, SparkContext } from './peer.js';

/** Tells a Spark driver what becomes of its executors, in the terms that its release knows. */
export class ExecutorReports {
  /** Executors that the driver takes for gone, although they have yet to end. */
  private readonly dismissedIds = new Set<number>();
  private version: string | undefined;

  constructor(
    private readonly peer: Peer,
    private readonly registration: ApplicationRegistration,
    private readonly context: SparkContext,
  ) {}

  /** The driver drops the executor at once, and so ignores whatever its tasks say as they die. */
  dismissed({ executorId: id, reason: message }: ExecutorDismissed): void {
    this.changed(ExecutorInfo.create({ id, message, state: ExecutorState.KILLED }));
    this.dismissedIds.add(id);
  }

  changed(executor: ExecutorInfo): void {
    if (this.dismissedIds.has(executor.id)) {
      if (executor.endedAtMs) this.dismissedIds.delete(executor.id);
      return;
    }
    const { peer } = this;
    const version = (this.version ??= this.learnVersion());
    if (executor.state === ExecutorState.LAUNCHING) return peer.tell(executorAdded(executor));
    // No class tells some patch releases apart, so the driver's log always names the executors'.
    const isRunning = executor.state === ExecutorState.RUNNING;
    const message = executor.message || (isRunning ? `Spark ${version}` : '');
    const updates = executorUpdates(
      { ...executor, message },
      traitsOf(version),
      peer.build.scala213,
    );
    for (const update of updates) peer.tell(update);
  }

  /** The release is fixed once there is an executor. Warns if it is not the driver's own. */
  private learnVersion(): string {
    const { master, log } = this.context;
    const { applicationId, description } = this.registration;
    const version = master.application(applicationId)?.info?.spark?.version ?? '';
    const shown = decodeDriverRecord(description!.gatewayState)?.shown;
    const warning =
      shown && releaseWarning(shown, description!.spark!, version, master.knownInstallations());
    if (warning) {
      log.warn({ application: applicationId }, warning);
      this.peer.connection.warnPeer(`Hearth: ${warning}`);
    }
    return version;
  }
}
