import { formatDuration, plural } from '../../../common/format.js';
import type {
  AllocationPolicy,
  ApplicationDescription,
  Demand,
  ExecutorActivity,
} from '../../../proto/gen/hearth/v1/application.js';
import { TimelineKind } from '../../../proto/gen/hearth/v1/cluster.js';
import type { Application, Executor, Profile } from '../state/model.js';
import type { State } from '../state/state.js';
import { addToTimeline } from '../state/timeline.js';
import { retireIfIdle } from './lifecycle/draining.js';
import { killExecutor } from './lifecycle/executors.js';

const MIN_GROWTH_INTERVAL_MS = 10;

export function initialTarget({
  allocation,
  initialExecutors,
  scheduling,
}: ApplicationDescription): number {
  if (!allocation) return initialExecutors ?? Infinity;
  return asGang(clamp(allocation, allocation.initialExecutors), scheduling?.minExecutors);
}

export function setTarget(
  state: State,
  application: Application,
  profile: Profile,
  target: number,
): void {
  if (profile.target === target) return;
  if (target > profile.target || profile.target === Infinity) state.pool.wantPlacement();
  profile.target = target;
  state.records.saveStatus(application);
  const total = application.profiles.reduce((sum, each) => sum + each.target, 0);
  addToTimeline(state, application, {
    kind: TimelineKind.TARGET_CHANGED,
    message: `Wants ${plural(target, 'executor')}${profile.id ? ` of profile ${profile.id}` : ''}`,
    target: total === Infinity ? undefined : Math.min(total, 2 ** 32 - 1),
  });
  state.log('debug', { application: application.id, profile: profile.id, target }, 'set a target');
}

export function onDemand(state: State, application: Application, demand: Demand): void {
  const { allocation } = application;
  const activities = new Map(demand.executors.map((each) => [each.executorId, each]));
  let runningTasks = 0;
  for (const executor of application.executors.values()) {
    noteActivity(state, executor, activities.get(executor.info.id));
    runningTasks += executor.activity?.runningTasks ?? 0;
  }
  const { pendingTasks, unschedulableTasks } = demand;
  allocation.demand = { pendingTasks, runningTasks, unschedulableTasks };
  if (pendingTasks + runningTasks > 0) allocation.initializing = false;
  for (const executor of application.executors.values()) retireIfIdle(state, executor);
  adjust(state, application);
}

/** Nothing is decided for a driver that is away, as its executors may be busy for all we know. */
export function stopAllocating(state: State, { allocation }: Application): void {
  state.clock.cancel(allocation.timer);
  allocation.timer = allocation.demand = allocation.growthDueMs = undefined;
}

/** Starts the idle time of an executor that has just become usable. */
export function watchIdle(state: State, executor: Executor): void {
  const { allocation, description } = executor.application;
  if (!description.allocation || executor.idleSinceMs !== undefined) return;
  if (executor.activity?.runningTasks) return;
  executor.idleSinceMs = state.clock.elapsedMs;
  const dueMs = idleDueMs(description.allocation, executor);
  if (allocation.demand && dueMs < (allocation.timer?.dueMs ?? Infinity))
    adjustAt(state, executor.application, dueMs);
}

function noteActivity(
  state: State,
  executor: Executor,
  activity: ExecutorActivity | undefined,
): void {
  const worked = activity && activity.startedTasks !== (executor.activity?.startedTasks ?? 0);
  const wasBusy = (executor.activity?.runningTasks ?? 0) > 0;
  executor.activity = activity;
  if (activity?.runningTasks) executor.idleSinceMs = undefined;
  else if (worked || wasBusy) executor.idleSinceMs = state.clock.elapsedMs;
  else if (executor.proven) executor.idleSinceMs ??= state.clock.elapsedMs;
}

function adjust(state: State, application: Application): void {
  const policy = application.description.allocation;
  if (!policy) return;
  const { allocation } = application;
  const idle = [...application.executors.values()]
    .filter((executor) => executor.counted)
    .map((executor) => ({ executor, dueMs: idleDueMs(policy, executor) }));
  const expired = idle.filter(({ dueMs }) => dueMs <= state.clock.elapsedMs);
  if (expired.length > 0) allocation.initializing = false;
  if (!allocation.initializing) followDemand(state, application, policy);

  const profile = application.profiles[0]!;
  for (const { executor } of expired.sort((a, b) => a.dueMs - b.dueMs)) {
    if (profile.executors <= profile.target) break;
    const idleFor = formatDuration(state.clock.elapsedMs - executor.idleSinceMs!);
    killExecutor(state, executor, `It was idle for ${idleFor}.`);
  }
  const nextDueMs = idle.reduce(
    (soonest, { dueMs }) => (dueMs > state.clock.elapsedMs ? Math.min(soonest, dueMs) : soonest),
    allocation.growthDueMs ?? Infinity,
  );
  adjustAt(state, application, nextDueMs);
}

function adjustAt(state: State, application: Application, dueMs: number): void {
  const { clock } = state;
  const { allocation } = application;
  clock.cancel(allocation.timer);
  allocation.timer =
    dueMs === Infinity
      ? undefined
      : clock.after(dueMs - clock.elapsedMs, () => adjust(state, application));
}

/** Falls to the need at once; under a lasting backlog rises to it by 1, 2, 4, 8 and so on. */
function followDemand(state: State, application: Application, policy: AllocationPolicy): void {
  const { allocation } = application;
  const { elapsedMs } = state.clock;
  const profile = application.profiles[0]!;
  const { minExecutors } = application.terms;
  const needed = asGang(clamp(policy, executorsNeeded(application, policy)), minExecutors);
  const { pendingTasks, unschedulableTasks } = allocation.demand!;
  if (needed < profile.target) setTarget(state, application, profile, needed);
  if (pendingTasks + unschedulableTasks === 0) allocation.growthDueMs = undefined;
  else allocation.growthDueMs ??= elapsedMs + policy.backlogTimeoutMs;

  if (allocation.growthDueMs !== undefined && allocation.growthDueMs <= elapsedMs) {
    const raised = Math.max(profile.target, profile.executors) + allocation.nextIncrease;
    setTarget(state, application, profile, Math.min(asGang(raised, minExecutors), needed));
    allocation.nextIncrease *= 2;
    allocation.growthDueMs =
      elapsedMs + Math.max(MIN_GROWTH_INTERVAL_MS, policy.sustainedBacklogTimeoutMs);
  }
  if (needed === profile.target) allocation.nextIncrease = 1;
}

function executorsNeeded(application: Application, policy: AllocationPolicy): number {
  const { pendingTasks, runningTasks, unschedulableTasks } = application.allocation.demand!;
  const forTasks = (tasks: number): number =>
    Math.ceil((tasks * (policy.allocationRatio || 1)) / (policy.taskSlotsPerExecutor || 1));
  const needed = forTasks(pendingTasks + runningTasks);
  if (unschedulableTasks === 0) return needed;
  // Executors that are still starting may be the answer, so only those in use count as barred.
  const barred = [...application.executors.values()].filter(
    (executor) => executor.counted && executor.activity,
  );
  return Math.max(needed, barred.length + forTasks(unschedulableTasks));
}

/** A gang has all of its minimum, or nothing. */
function asGang(executors: number, minExecutors = 0): number {
  return executors > 0 ? Math.max(executors, minExecutors) : 0;
}

function clamp({ minExecutors, maxExecutors }: AllocationPolicy, executors: number): number {
  return Math.min(Math.max(executors, minExecutors), maxExecutors ?? 2 ** 31 - 1);
}

function idleDueMs(policy: AllocationPolicy, { activity, idleSinceMs }: Executor): number {
  const tracked = policy.shuffleTracking && activity?.hasShuffleOutput;
  const timeoutMs = Math.max(
    policy.idleTimeoutMs,
    activity?.hasCachedData ? (policy.cachedIdleTimeoutMs ?? Infinity) : 0,
    tracked ? (policy.shuffleTrackingTimeoutMs ?? Infinity) : 0,
  );
  return (idleSinceMs ?? Infinity) + timeoutMs;
}
