import { formatDuration } from '../../../../common/format.js';
import type { Worker } from '../../state/model.js';
import type { World } from '../../state/state.js';

const MAX_DOUBLINGS = 4;

/**
 * Leaves out, for every application, a worker that says it cannot launch. Only the worker's own
 * word does this: no number of an application's crashes can.
 */
export function excludeWorker(world: World, worker: Worker, cause: string): void {
  if (worker.exclusion) return;
  const timeoutMs = world.config.workerExclusionMs * 2 ** Math.min(worker.strikes++, MAX_DOUBLINGS);
  const message = cause || 'It cannot launch processes.';
  excludeUntil(world, worker, message, world.clock.nowMs + timeoutMs);
  world.records.saveWorker(worker);
  world.counters.workerExclusions++;
  const text = `excluded a worker for ${formatDuration(timeoutMs)}: ${message}`;
  world.log('warn', { worker: worker.id }, text);
}

export function excludeUntil(
  world: World,
  worker: Worker,
  message: string,
  untilAtMs: number,
): void {
  const timer = world.clock.after(untilAtMs - world.clock.nowMs, () => {
    world.pool.update(worker, () => (worker.exclusion = undefined));
    world.records.saveWorker(worker);
    world.log('info', { worker: worker.id }, 'trying an excluded worker again');
  });
  world.pool.update(worker, () => (worker.exclusion = { message, untilAtMs, timer }));
}

/** It has just started something, so its next exclusion is a short one again. */
export function clearStrikes(world: World, worker: Worker): void {
  if (worker.strikes === 0) return;
  worker.strikes = 0;
  world.records.saveWorker(worker);
}
