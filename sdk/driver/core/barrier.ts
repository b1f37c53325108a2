import { formatDuration, plural } from '../../../common/format.js';
import { answer, launch } from './attempts.js';
import { failStage } from './stages.js';
import type { State } from './state.js';
import type { Attempt, BarrierState, TaskSet } from './task-set.js';

/**
 * Launches all the tasks or none. If they would fit once running tasks end, the free slots are
 * reserved, as the stages behind would otherwise take each one for ever.
 */
export function launchTogether(state: State, set: TaskSet): 'launched' | 'reserved' | 'passed' {
  const tasks = [...set.tasks.values()].sort((a, b) => a.partition - b.partition);
  const seats = [...state.executors.free].flatMap((executor) =>
    executor.freeSlots.map(() => executor),
  );
  if (seats.length < tasks.length) return totalSlots(state) < tasks.length ? 'passed' : 'reserved';
  const hosts = tasks.map((_, at) => seats[at]!.host);
  tasks.forEach((task, at) =>
    launch(state, set, { task, executor: seats[at]!, locality: 'any' }, hosts),
  );
  return 'launched';
}

export function arrive(state: State, attempt: Attempt, questionId: number, message: string): void {
  const { barrier } = attempt.run;
  if (!barrier) {
    const value = 'Only the tasks of a barrier stage can wait for each other.';
    return answer(state, attempt, questionId, { $case: 'error', value });
  }
  const { arrivals } = barrier;
  if (arrivals.has(attempt.task.partition)) {
    const value = 'The task is already waiting at a barrier. Await each one before the next.';
    return answer(state, attempt, questionId, { $case: 'error', value });
  }
  if (arrivals.size === 0) barrier.firstArrivalMs = state.nowMs;
  arrivals.set(attempt.task.partition, { attempt, questionId, message });
  if (arrivals.size < attempt.set.tasks.size) return checkWaiting(state, attempt.set, barrier);
  const messages = Array.from({ length: arrivals.size }, (_, at) => arrivals.get(at)!.message);
  release(state, barrier, { $case: 'barrier', value: { messages } });
}

export function checkBarrier(state: State, set: TaskSet, barrier: BarrierState): void {
  if (set.run!.pending.count > 0) checkSlots(state, set, barrier);
  else checkWaiting(state, set, barrier);
}

function checkWaiting(state: State, set: TaskSet, barrier: BarrierState): void {
  if (barrier.arrivals.size === 0) return;
  const timeoutMs = state.config.barrier.syncTimeoutMs;
  if (set.unfinishedCount < set.tasks.size) {
    const value =
      'Another task ended without reaching this barrier. All must call it equally often.';
    release(state, barrier, { $case: 'error', value });
  } else if (state.reached(barrier.firstArrivalMs + timeoutMs)) {
    const value = `Only ${barrier.arrivals.size} of ${set.tasks.size} tasks reached the barrier within ${formatDuration(timeoutMs)} (spark.barrier.sync.timeout).`;
    release(state, barrier, { $case: 'error', value });
  }
}

function release(state: State, barrier: BarrierState, reply: Parameters<typeof answer>[3]): void {
  for (const { attempt, questionId } of barrier.arrivals.values()) {
    answer(state, attempt, questionId, reply);
  }
  barrier.arrivals.clear();
}

function checkSlots(state: State, set: TaskSet, barrier: BarrierState): void {
  const slots = totalSlots(state);
  if (slots >= set.tasks.size || !state.reached(barrier.nextCheckMs)) return;
  const { checkIntervalMs, maxCheckFailures } = state.config.barrier;
  const problem = `Barrier ${set.label} needs ${plural(set.tasks.size, 'slot')} at once, but the application has ${slots}.`;
  if (++barrier.failedChecks > maxCheckFailures) {
    const remedy =
      'Use fewer partitions or more cores, or wait longer with spark.scheduler.barrier.maxConcurrentTasksCheck.maxFailures.';
    return failStage(state, set, `${problem} ${remedy}`);
  }
  // The first check comes at once, maybe before the master has even launched the executors.
  if (slots > 0 && barrier.failedChecks > 1 && !isExecutorStarting(state))
    state.warn(`${problem} Waiting for more.`);
  barrier.nextCheckMs = state.nowMs + checkIntervalMs;
  state.wakeAt(barrier.nextCheckMs);
}

function isExecutorStarting({ unconnected, executors }: State): boolean {
  return (
    [...unconnected.values()].some(({ departure }) => !departure) ||
    [...executors.byId.values()].some(({ ready }) => !ready)
  );
}

function totalSlots(state: State): number {
  return [...state.executors.usable].reduce((sum, { slotCount }) => sum + slotCount, 0);
}
