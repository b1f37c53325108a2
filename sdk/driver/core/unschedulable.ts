import { formatDuration, plural } from '../../../common/format.js';
import { replaceExecutor } from './executor-loss.js';
import { failStage } from './stages.js';
import type { State } from './state.js';
import type { Executor, StageRun, TaskSet } from './task-set.js';

/** Tasks that are excluded from every executor get a while for a new one, and then fail. */
export function checkUnschedulable(state: State, set: TaskSet, run: StageRun): void {
  const { byId, drainedIds } = state.executors;
  const present = [...byId.values()].filter(({ id, ready }) => ready && !drainedIds.has(id));
  // With no executor there is nothing to judge by, and a clock that has started runs on.
  if (present.length > 0) judge(state, set, run, present);
  const { unschedulable } = run;
  const timeoutMs = state.config.unschedulableTimeoutMs;
  if (!unschedulable || !state.reached(unschedulable.sinceMs + timeoutMs)) return;
  failStage(
    state,
    set,
    `Every executor is excluded for ${plural(unschedulable.taskCount, 'task')} of ${set.label}, ` +
      `and no other came within ${formatDuration(timeoutMs)} ` +
      `(spark.scheduler.excludeOnFailure.unschedulableTaskSetTimeout). ` +
      `Add a worker, or loosen spark.excludeOnFailure.*.` +
      (set.lastFailure && ` The last failure: ${set.lastFailure}`),
  );
}

function judge(state: State, set: TaskSet, run: StageRun, present: Executor[]): void {
  const taskCount = countUnschedulable(state, set, run);
  if (taskCount === 0) {
    run.unschedulable = undefined;
    return;
  }
  if (!run.unschedulable) {
    state.warn(`Every executor is excluded for a task of ${set.label}; waiting for another.`);
    run.unschedulable = { sinceMs: state.nowMs, taskCount, askedForExecutor: false };
  }
  run.unschedulable.taskCount = taskCount;
  // Under dynamic allocation the reported demand brings the new executor.
  if (state.config.dynamicAllocation || run.unschedulable.askedForExecutor) return;
  const idle = present.find((executor) => executor.running.size === 0);
  if (!idle) return;
  run.unschedulable.askedForExecutor = true;
  replaceExecutor(state, idle, `it is idle, and excluded for a task of ${set.label}`);
}

function countUnschedulable(state: State, { exclusions }: TaskSet, run: StageRun): number {
  const open = [...state.executors.usable].filter((executor) => !exclusions.barsStage(executor));
  if (open.length === 0) return run.pending.count;
  return [...exclusions.failedTasks].filter(
    (task) => task.pending && open.every((executor) => exclusions.barsTask(task, executor)),
  ).length;
}
