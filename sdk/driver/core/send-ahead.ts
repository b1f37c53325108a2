import { launch } from './attempts.js';
import type { State } from './state.js';
import type { Executor, TaskSet } from './task-set.js';

/** Only tasks that take about as long as a round trip to the driver gain from being queued. */
const MAX_TASK_MS = 2;
const QUEUED_WORK_MS = 20;
const MAX_QUEUED_PER_SLOT = 256;
/** A queue that has not moved for this long is stuck behind a long task. */
const STALL_MS = 100;

/** Sends very short tasks ahead to a busy executor, so that it never waits for the driver. */
export function sendAhead(state: State, executor: Executor): void {
  if (executor.freeSlots.length > 0 || !state.executors.usable.has(executor)) return;
  const set = state.pools.next();
  const limit = set ? queueLimit(state, set, executor) : 0;
  // Refilling by halves keeps the messages few and large.
  if (!set || limit === 0 || executor.queued.size > limit / 2) return;
  for (const attempt of executor.running) if (attempt.set !== set) return;

  const { pending } = set.run!;
  for (const locality of ['process', 'no-preference'] as const) {
    while (executor.queued.size < limit) {
      const task = pending.find(executor, locality);
      if (!task) break;
      launch(state, set, { task, executor, locality });
    }
  }
  state.wakeAt(state.nowMs + STALL_MS);
}

function queueLimit(state: State, set: TaskSet, executor: Executor): number {
  const { meanRunMs = Infinity, stage, lostExecutor } = set;
  if (meanRunMs > MAX_TASK_MS || stage.barrier || lostExecutor) return 0;
  // A task's devices are those of its slot, which is not known in advance.
  if (state.config.taskResources.size > 0) return 0;
  const perSlot = Math.min(MAX_QUEUED_PER_SLOT, QUEUED_WORK_MS / meanRunMs);
  // Queues shrink as the stage nears its end, so that executors finish together.
  const share = set.run!.pending.count / (2 * state.executors.usable.size);
  return Math.floor(Math.min(perSlot * executor.slotCount, share));
}

export function noteRunTime(set: TaskSet, runMs: number): void {
  const { meanRunMs = runMs } = set;
  set.meanRunMs = meanRunMs + (runMs - meanRunMs) / 4;
}

/** Takes back the tasks of a stuck queue, for other executors to run. */
export function recallIfStalled(state: State, executor: Executor): void {
  if (executor.queued.size === 0 || !state.reached(executor.lastReportMs + STALL_MS)) return;
  for (const attempt of executor.queued) {
    if (attempt.recalled || attempt.abandoned) continue;
    attempt.recalled = true;
    attempt.set.meanRunMs = STALL_MS;
    const kill = {
      taskId: attempt.id,
      reason: 'it waited behind a long task',
      onlyIfWaiting: true,
    };
    state.effects.push({ kind: 'kill', executorId: executor.id, kill });
  }
}
