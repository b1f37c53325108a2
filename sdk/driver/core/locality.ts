import type { Locality } from '../../../common/event-log/events.js';
import type { PendingTasks } from './pending-tasks.js';
import type { State } from './state.js';
import type { Executor, Placement, Task } from './task-set.js';

/**
 * Delay scheduling: the nearest free slot for some task, unless that is farther from the data than
 * the stage has waited for. A stage waits once, not once for each task, and never for an executor
 * that could not take the task anyway.
 */
export function placeNearData(state: State, pending: PendingTasks<Task>): Placement | undefined {
  const { free, usable } = state.executors;
  if (!pending.hasPreferences) return find(pending, free, 'no-preference');
  const ideal = find(pending, free, 'process') ?? find(pending, free, 'no-preference');
  if (ideal) return ideal;

  const placement = find(pending, free, 'node') ?? find(pending, free, 'any');
  if (!placement) return undefined;
  const waits = state.config.localityWaitMs;
  const waitMs =
    (find(pending, usable, 'process') ? waits.process : 0) +
    (placement.locality === 'any' && find(pending, usable, 'node') ? waits.node : 0);
  if (waitMs === 0) return placement;
  pending.passedOverAtMs ??= state.nowMs;
  return state.reached(pending.passedOverAtMs + waitMs) ? placement : undefined;
}

function find(
  pending: PendingTasks<Task>,
  executors: Iterable<Executor>,
  locality: Locality,
): Placement | undefined {
  for (const executor of executors) {
    const task = pending.find(executor, locality);
    if (task) return { task, executor, locality };
  }
  return undefined;
}
