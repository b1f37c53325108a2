import { formatDuration } from '../../../../common/format.js';
import type { Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';

const MAX_DOUBLINGS = 4;

/**
 * Leaves out, for every application, a worker that says it cannot launch. Only the worker's own
 * word does this: no number of an application's crashes can.
 */
export function excludeWorker(state: State, worker: Worker, cause: string): void {
  if (worker.exclusion) return;
  const timeoutMs = state.config.workerExclusionMs * 2 ** Math.min(worker.strikes++, MAX_DOUBLINGS);
  const message = cause || 'It cannot launch processes.';
  excludeUntil(state, worker, message, state.clock.nowMs + timeoutMs);
  state.records.saveWorker(worker);
  state.counters.workerExclusions++;
  const text = `excluded a worker for ${formatDuration(timeoutMs)}: ${message}`;
  state.log('warn', { worker: worker.id }, text);
}

export function excludeUntil(
  state: State,
  worker: Worker,
  message: string,
  untilAtMs: number,
): void {
  const timer = state.clock.after(untilAtMs - state.clock.nowMs, () => {
    state.pool.update(worker, () => (worker.exclusion = undefined));
    state.records.saveWorker(worker);
    state.log('info', { worker: worker.id }, 'trying an excluded worker again');
  });
  state.pool.update(worker, () => (worker.exclusion = { message, untilAtMs, timer }));
}

/** It has just started something, so its next exclusion is a short one again. */
export function clearStrikes(state: State, worker: Worker): void {
  if (worker.strikes === 0) return;
  worker.strikes = 0;
  state.records.saveWorker(worker);
}
