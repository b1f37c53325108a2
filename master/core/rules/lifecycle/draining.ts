import { UserError } from '../../../../common/errors.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Drain } from '../../../../proto/gen/hearth/v1/worker.js';
import type { Executor, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { limitReached } from '../placement/limits.js';
import { announce, killExecutor } from './executors.js';

/** The live worker with this id, or those on this host. Throws if there is none. */
export function workersNamed(state: State, name: string): Worker[] {
  const byId = state.workers.get(name);
  const host = name.toLowerCase();
  const workers = (byId ? [byId] : [...state.workers.values()]).filter(
    (worker) =>
      worker.state !== WorkerState.DEAD &&
      (worker === byId || worker.description.host.toLowerCase() === host),
  );
  if (workers.length === 0) {
    throw new UserError(
      `No live worker has the id or host "${name}". \`hearth status\` lists them.`,
      'not-found',
    );
  }
  return workers;
}

/** Takes a worker's id or host, and returns the ids of the workers that it named. */
export function drainWorkers(state: State, name: string, drain: Drain): string[] {
  const workers = workersNamed(state, name);
  for (const worker of workers) {
    if (drain.undo) undoDrain(state, worker);
    else beginDrain(state, worker, drain);
    state.command(worker, { $case: 'drain', value: drain });
  }
  return workers.map((worker) => worker.id);
}

export function onDrainSignal(state: State, worker: Worker, drain: Drain): void {
  if (drain.undo) return undoDrain(state, worker);
  if (worker.drain) return;
  // An undo may be on its way to the worker. Send the drain after it, so that both sides agree.
  if (worker.drainUndoneSinceMs !== undefined)
    state.command(worker, { $case: 'drain', value: drain });
  beginDrain(state, worker, drain);
}

/** Either side may have missed the other's last word on draining. */
export function reconcileDrain(state: State, worker: Worker, reported: Drain | undefined): void {
  if (worker.drain) {
    const { deadlineAtMs } = worker.drain;
    const deadlineInMs = deadlineAtMs && Math.max(0, deadlineAtMs - state.clock.nowMs);
    // A deadline that the worker set itself stands.
    if (!reported || deadlineInMs !== undefined)
      state.command(worker, { $case: 'drain', value: { deadlineInMs, undo: false } });
  } else if (reported && worker.drainUndoneSinceMs !== undefined) {
    worker.drainUndoneSinceMs = state.clock.elapsedMs;
    state.command(worker, { $case: 'drain', value: { undo: true } });
  } else if (reported) beginDrain(state, worker, reported);
}

/** A stream that still carries heartbeats a whole timeout after an undo has delivered it. */
export function settleUndo(state: State, worker: Worker): void {
  const sinceMs = worker.drainUndoneSinceMs ?? Infinity;
  if (state.clock.elapsedMs - sinceMs < state.config.workerTimeoutMs) return;
  worker.drainUndoneSinceMs = undefined;
  state.records.saveWorker(worker);
}

function beginDrain(state: State, worker: Worker, { deadlineInMs }: Drain): void {
  const deadlineAtMs = deadlineInMs === undefined ? undefined : state.clock.nowMs + deadlineInMs;
  state.pool.update(worker, () => (worker.drain = { deadlineAtMs }));
  worker.drainUndoneSinceMs = undefined;
  state.records.saveWorker(worker);
  state.log('info', { worker: worker.id, deadlineInMs }, 'draining a worker');
  for (const executor of executorsOn(worker)) {
    if (!executor.counted) continue;
    const unused = executor.info.state === ExecutorState.LAUNCHING && !executor.proven;
    if (unused) killExecutor(state, executor, 'Its worker is draining.');
    else decommission(state, executor);
  }
}

export function decommission(state: State, executor: Executor): void {
  state.executors.setCounted(executor, false);
  executor.info.state = ExecutorState.DECOMMISSIONED;
  executor.info.message = 'Its worker is draining.';
  announce(state, executor);
  retireIfIdle(state, executor);
}

/**
 * Ends a decommissioned executor that its driver reports as holding nothing. A driver that reports
 * no demand, as Spark's, releases its own; failing that, the drain's deadline does.
 */
export function retireIfIdle(state: State, executor: Executor): void {
  const { application, activity, info } = executor;
  if (info.state !== ExecutorState.DECOMMISSIONED || !application.allocation.demand) return;
  const servesShuffle = activity?.hasShuffleOutput && !application.description.needsShuffleService;
  if (!activity?.runningTasks && !servesShuffle)
    killExecutor(state, executor, 'Its worker is draining, and it had nothing left to do.');
}

function undoDrain(state: State, worker: Worker): void {
  if (!worker.drain) return;
  state.pool.update(worker, () => (worker.drain = undefined));
  worker.drainUndoneSinceMs = state.clock.elapsedMs;
  state.records.saveWorker(worker);
  state.log('info', { worker: worker.id }, 'a worker is back in service');
  for (const executor of executorsOn(worker)) {
    if (!executor.killReason) recommission(state, executor);
  }
}

/** Spark's drivers never use a decommissioned executor again, so theirs make way for new ones. */
function recommission(state: State, executor: Executor): void {
  const { application, profile, resources, info } = executor;
  const wanted =
    !application.description.spark &&
    profile.executors < profile.target &&
    !limitReached(state, application, resources);
  if (!wanted) return killExecutor(state, executor, 'It was decommissioned, and is replaced.');
  state.executors.setCounted(executor, true);
  Object.assign(info, { state: ExecutorState.RUNNING, message: '' });
  announce(state, executor);
}

function executorsOn(worker: Worker): Executor[] {
  return [...worker.children.values()].filter((child) => child.kind === 'executor');
}
