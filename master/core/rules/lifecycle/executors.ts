import {
  ApplicationState,
  type ExecutorInfo,
  ExecutorState,
} from '../../../../proto/gen/hearth/v1/application.js';
import { historyTicket } from '../../state/ledger.js';
import type { Application, Executor, Profile, Worker } from '../../state/model.js';
import { childIdOf, executorName } from '../../state/names.js';
import { grant, sizeOf } from '../../state/resources.js';
import type { State } from '../../state/state.js';

/** It holds its room from now on, and may still grow until `launchExecutor`. */
export function grantExecutor(
  state: State,
  application: Application,
  profile: Profile,
  worker: Worker,
  cores: number,
): Executor {
  const executor = state.executors.add(application, profile, worker, {
    id: application.nextExecutorId++,
    workerId: worker.id,
    host: worker.description.host,
    workerPort: worker.description.port,
    resources: grant(worker.free, profile.request, cores),
    profileId: profile.id,
    state: ExecutorState.LAUNCHING,
    message: '',
    exitCode: undefined,
    startedAtMs: state.clock.nowMs,
    endedAtMs: 0,
    pid: 0,
    residentBytes: 0,
    cpuCores: 0,
  });
  state.reservations.use(application, worker, sizeOf(executor.resources));
  return executor;
}

export function launchExecutor(state: State, executor: Executor): void {
  const { application } = executor;
  application.state = ApplicationState.RUNNING;
  state.counters.executorsLaunched++;
  state.records.saveStatus(application);
  state.records.saveExecutor(application, executor.info);
  sendExecutorLaunch(state, executor);
  announce(state, executor);
}

export function sendExecutorLaunch(state: State, executor: Executor): void {
  const { description, sparkVersion } = executor.application;
  state.command(executor.worker, {
    $case: 'launch',
    value: {
      id: childIdOf(executor),
      launch: description.launch,
      resources: executor.resources,
      profileId: executor.profile.id,
      sparkVersion,
      supervise: false,
      history: historyTicket(state, executor.application),
      name: description.name,
      user: description.user,
      owner: description.owner,
    },
  });
}

export function announce(state: State, { application, info }: Executor): void {
  state.tell(application, { $case: 'executor', value: { ...info } });
}

/** Its replacement may start at once, but its room is free only when the worker confirms. */
export function killExecutor(state: State, executor: Executor, reason: string, noticeMs = 0): void {
  if (executor.killReason) return;
  const { application, worker, info } = executor;
  executor.killReason = reason;
  state.executors.setCounted(executor, false);
  // An ended application's record says this for all its executors.
  if (!application.endedAtMs) state.records.saveExecutor(application, info, reason);
  const order = (): void => {
    if (!info.endedAtMs) state.command(worker, { $case: 'kill', value: childIdOf(executor) });
  };
  if (noticeMs > 0) state.clock.after(noticeMs, order);
  else order();
  state.log('debug', { executor: executorName(executor), reason }, 'ending an executor');
}

/**
 * Tells the driver before the executor ends. A driver that finds an executor gone without a word
 * blames the tasks that it ran.
 */
export function dismiss(state: State, { application, info }: Executor, reason: string): void {
  state.tell(application, { $case: 'executorDismissed', value: { executorId: info.id, reason } });
}

/** The live executors and the latest ended ones, by id. */
export function executorInfos({ executors, endedExecutors }: Application): ExecutorInfo[] {
  const live = [...executors.values()].map((executor) => ({ ...executor.info }));
  return [...endedExecutors.values(), ...live].sort((a, b) => a.id - b.id);
}
