import {
  ApplicationState,
  ExecutorState,
  type ExecutorInfo,
} from '../../../../proto/gen/hearth/v1/application.js';
import {
  type ChildId,
  type ChildReport,
  ChildState,
  ProblemKind,
} from '../../../../proto/gen/hearth/v1/child.js';
import { hasEnded } from '../../handlers/child-reports.js';
import { childKey } from '../../state/ids.js';
import { awaitProof, endIfCrashLooping, noteEnd, noteExit } from './launch-health.js';
import type { Application, Executor, Profile, Worker } from '../../state/model.js';
import { grant } from '../../state/resources.js';
import { clearStrikes, excludeWorker } from './worker-exclusion.js';
import type { World } from '../../state/state.js';

function childIdOf({ application, info }: Executor): ChildId {
  return { ownerId: application.id, executorId: info.id };
}

export function executorName(executor: Executor): string {
  return childKey(childIdOf(executor));
}

export function launchExecutor(
  world: World,
  application: Application,
  profile: Profile,
  worker: Worker,
  cores: number,
): void {
  const executor = addExecutor(world, application, profile, worker, {
    id: application.nextExecutorId++,
    workerId: worker.id,
    host: worker.description.host,
    workerPort: worker.description.port,
    resources: grant(worker.free, profile.request, cores),
    profileId: profile.id,
    state: ExecutorState.LAUNCHING,
    message: '',
    exitCode: undefined,
    startedAtMs: world.clock.nowMs,
    endedAtMs: 0,
    pid: 0,
    residentBytes: 0,
    cpuCores: 0,
  });
  application.state = ApplicationState.RUNNING;
  world.counters.executorsLaunched++;
  world.records.saveStatus(application);
  world.records.saveExecutor(application, executor.info);
  sendExecutorLaunch(world, executor);
  announce(world, executor);
}

export function addExecutor(
  world: World,
  application: Application,
  profile: Profile,
  worker: Worker,
  info: ExecutorInfo,
): Executor {
  const executor: Executor = {
    kind: 'executor',
    application,
    profile,
    worker,
    resources: info.resources!,
    info,
    counted: false,
    killReason: '',
    proven: false,
  };
  application.executors.set(info.id, executor);
  application.workerIds.add(worker.id);
  world.liveExecutors++;
  world.pool.occupy(worker, executorName(executor), executor);
  setCounted(world, executor, true);
  return executor;
}

export function sendExecutorLaunch(world: World, executor: Executor): void {
  const { description, sparkVersion } = executor.application;
  world.command(executor.worker, {
    $case: 'launch',
    value: {
      id: childIdOf(executor),
      launch: description.launch,
      resources: executor.resources,
      profileId: executor.profile.id,
      sparkVersion,
      supervise: false,
      name: description.name,
      user: description.user,
    },
  });
}

export function announce(world: World, { application, info }: Executor): void {
  world.tell(application, { $case: 'executor', value: { ...info } });
}

export function setCounted(world: World, executor: Executor, counted: boolean): void {
  if (executor.counted === counted) return;
  const { application, profile, resources } = executor;
  const sign = counted ? 1 : -1;
  executor.counted = counted;
  profile.executors += sign;
  application.cores += sign * resources.cores;
  world.chargeUser(application.description.user, sign * resources.cores);
}

/** Its replacement may start at once, but its room is free only when the worker confirms. */
export function killExecutor(world: World, executor: Executor, reason: string): void {
  if (executor.killReason) return;
  const { application, worker, info } = executor;
  executor.killReason = reason;
  setCounted(world, executor, false);
  // An ended application's record says this for all its executors.
  if (!application.endedAtMs) world.records.saveExecutor(application, info, reason);
  world.command(worker, { $case: 'kill', value: childIdOf(executor) });
  world.log('debug', { executor: executorName(executor), reason }, 'ending an executor');
}

/**
 * Tells the driver before the executor ends. A driver that finds an executor gone without a word
 * blames the tasks that it ran.
 */
export function dismiss(world: World, { application, info }: Executor, reason: string): void {
  world.tell(application, { $case: 'executorDismissed', value: { executorId: info.id, reason } });
}

export function onExecutorReport(world: World, executor: Executor, report: ChildReport): void {
  const { application, info, worker } = executor;
  const { problem } = report;
  const broken = problem?.kind === ProblemKind.WORKER_BROKEN;
  // Without a kind it explains one exit, and says nothing about the next launch.
  const lasts = problem !== undefined && problem.kind !== ProblemKind.UNSPECIFIED;
  if (lasts && !broken && !executor.killReason) application.health.problem = problem;
  if (!hasEnded(report)) return onLiveReport(world, executor, report);

  info.exitCode = report.exitCode;
  if (executor.killReason || report.state === ChildState.KILLED) {
    endExecutor(world, executor, ExecutorState.KILLED, executor.killReason || 'It was killed.');
  } else if (report.state === ChildState.LOST) {
    endExecutor(world, executor, ExecutorState.LOST, `The worker ${worker.id} stopped.`);
  } else if (broken) {
    excludeWorker(world, worker, problem.message);
    endExecutor(world, executor, ExecutorState.FAILED, problem.message);
  } else {
    const message = describeExit(report);
    if (executor.counted) noteExit(world, executor, report, message);
    const exited = report.state === ChildState.EXITED;
    endExecutor(world, executor, exited ? ExecutorState.EXITED : ExecutorState.FAILED, message);
  }
}

function onLiveReport(world: World, executor: Executor, report: ChildReport): void {
  if (report.state !== ChildState.RUNNING) return;
  const { info } = executor;
  info.pid = report.pid;
  awaitProof(world, executor, report.problem !== undefined);
  if (info.state !== ExecutorState.LAUNCHING) return;
  info.state = ExecutorState.RUNNING;
  clearStrikes(world, executor.worker);
  world.counters.executorsStarted++;
  announce(world, executor);
}

/** How a child ended by itself, with all that its worker knows of the cause. */
export function describeExit({ state, exitCode, problem, stderrExcerpt }: ChildReport): string {
  const outcome =
    state === ChildState.LAUNCH_FAILED
      ? 'It could not be started.'
      : `It exited with code ${exitCode ?? 'unknown'}.`;
  const lines = [outcome, problem?.message, stderrExcerpt && `From its stderr:\n${stderrExcerpt}`];
  return lines.filter(Boolean).join(' ').trimEnd();
}

export function endExecutor(
  world: World,
  executor: Executor,
  state: ExecutorState,
  message: string,
): void {
  const { application, worker, info } = executor;
  Object.assign(info, { state, message, endedAtMs: world.clock.nowMs });
  setCounted(world, executor, false);
  noteEnd(world, executor);
  application.executors.delete(info.id);
  world.liveExecutors--;
  world.pool.vacate(worker, executorName(executor));
  world.records.saveExecutor(application, info);
  retainExecutor(world, application, info);
  announce(world, executor);
  endIfCrashLooping(world, application);
}

export function retainExecutor(world: World, application: Application, info: ExecutorInfo): void {
  const { endedExecutors } = application;
  // A later application may have this id by now, and the records under it.
  if (world.application(application.id) !== application) return;
  endedExecutors.set(info.id, info);
  if (endedExecutors.size <= world.config.retainedExecutors) return;
  const oldest = endedExecutors.keys().next().value!;
  endedExecutors.delete(oldest);
  world.records.dropExecutor(application.id, oldest);
}

/** The live executors and the latest ended ones, by id. */
export function executorInfos({ executors, endedExecutors }: Application): ExecutorInfo[] {
  const live = [...executors.values()].map((executor) => ({ ...executor.info }));
  return [...endedExecutors.values(), ...live].sort((a, b) => a.id - b.id);
}
