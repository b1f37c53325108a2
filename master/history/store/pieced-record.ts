// A master without a recovery store forgets its work when it stops. Workers still ship what they ran.
import { addHolder } from '../../../common/usage-figures.js';
import {
  ApplicationState,
  ExecutorInfo,
  ExecutorState,
} from '../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ChildState } from '../../../proto/gen/hearth/v1/child.js';
import {
  ApplicationDetail,
  DriverInfo,
  DriverState,
} from '../../../proto/gen/hearth/v1/cluster.js';
import type { Shipment } from '../../../proto/gen/hearth/v1/history_store.js';
import { WorkUsage } from '../../../proto/gen/hearth/v1/usage.js';
import { describeExit } from '../../core/handlers/reports.js';
import type { RecordedWork } from '../entry.js';

const UNSEEN_END = {
  code: 'outcome-unknown',
  summary:
    'No master saw it end, so only the executors that workers have reported since are known. With a spark.deploy.recoveryMode, a master remembers its work across a restart.',
  details: [],
};

const EXECUTOR_STATES: Partial<Record<ChildState, ExecutorState>> = {
  [ChildState.EXITED]: ExecutorState.EXITED,
  [ChildState.KILLED]: ExecutorState.KILLED,
  [ChildState.LOST]: ExecutorState.LOST,
};

export function pieceTogether(shipment: Shipment, earlier: RecordedWork | undefined): RecordedWork {
  if (shipment.report!.id!.executorId === undefined)
    return { $case: 'driver', value: driverOf(shipment) };
  const added = executorOf(shipment);
  const others = earlier?.$case === 'application' ? earlier.value.executors : [];
  const executors = [...others.filter(({ id }) => id !== added.id), added];
  const usage = WorkUsage.create({ figures: {} });
  for (const executor of executors) addHolder(usage, executor, executor.endedAtMs);
  const info = {
    ...factsOf(shipment),
    state: ApplicationState.UNKNOWN,
    startedAtMs: shipment.ticket!.ownerStartedAtMs,
    endedAtMs: executors.reduce((last, each) => Math.max(last, each.endedAtMs), 0),
    executor: { cores: added.resources?.cores, memoryMib: added.resources?.memoryMib },
    reason: UNSEEN_END,
  };
  executors.sort((a, b) => a.id - b.id);
  return {
    $case: 'application',
    value: ApplicationDetail.create({ info, executors, usage, owner: shipment.owner }),
  };
}

function executorOf(shipment: Shipment): ExecutorInfo {
  const { report, workerId, host, endedAtMs } = shipment;
  const { id, state, resources, profileId, exitCode, totals } = report!;
  return ExecutorInfo.create({
    ...{ id: id!.executorId, workerId, host, resources, profileId, exitCode, totals, endedAtMs },
    state: EXECUTOR_STATES[state] ?? ExecutorState.FAILED,
    message: describeEnd(report!),
    startedAtMs: report!.startedAtMs || endedAtMs,
  });
}

function driverOf(shipment: Shipment): DriverInfo {
  const { report, ticket, workerId, endedAtMs } = shipment;
  const { resources, exitCode, restarts, totals, startedAtMs } = report!;
  const usage = WorkUsage.create({ figures: {} });
  addHolder(usage, { resources, totals, startedAtMs: startedAtMs || endedAtMs, endedAtMs }, 0);
  const exited = exitCode === 0 ? DriverState.FINISHED : DriverState.FAILED;
  const stopped = report!.state === ChildState.KILLED ? DriverState.KILLED : DriverState.ERROR;
  const state = report!.state === ChildState.EXITED ? exited : stopped;
  const failure = { code: 'failed', summary: describeEnd(report!) };
  return DriverInfo.create({
    ...factsOf(shipment),
    ...{ state, resources, workerId, endedAtMs, exitCode, restarts, usage },
    owner: shipment.owner,
    submittedAtMs: ticket!.ownerStartedAtMs,
    reason: state === DriverState.FINISHED ? undefined : failure,
  });
}

function describeEnd(report: ChildReport): string {
  if (report.state === ChildState.KILLED) return 'It was killed.';
  if (report.state !== ChildState.LOST) return describeExit(report);
  return report.problem?.message ?? 'Its worker stopped.';
}

function factsOf(shipment: Shipment): Pick<DriverInfo, 'id' | 'name' | 'user' | 'queue'> {
  const { report, name, user, ticket } = shipment;
  return { id: report!.id!.ownerId, name, user, queue: ticket!.queue || undefined };
}
