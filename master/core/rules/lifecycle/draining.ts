import { UserError } from '../../../../common/errors.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Drain } from '../../../../proto/gen/hearth/v1/worker.js';
import { announce, killExecutor, setCounted } from './executors.js';
import type { Executor, Worker } from '../../state/model.js';
import { coresLeft } from '../placement/executor-placement.js';
import type { World } from '../../state/state.js';

/** Takes a worker's id or host, and returns the ids of the workers that it named. */
export function drainWorkers(world: World, name: string, drain: Drain): string[] {
  const byId = world.workers.get(name);
  const host = name.toLowerCase();
  const workers = (byId ? [byId] : [...world.workers.values()]).filter(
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
  for (const worker of workers) {
    if (drain.undo) undoDrain(world, worker);
    else beginDrain(world, worker, drain);
    world.command(worker, { $case: 'drain', value: drain });
  }
  return workers.map((worker) => worker.id);
}

export function onDrainSignal(world: World, worker: Worker, drain: Drain): void {
  if (drain.undo) return undoDrain(world, worker);
  if (worker.drain) return;
  // The signal may have crossed an undo, and both sides must come to the same view.
  if (worker.drainUndoneSinceMs !== undefined)
    world.command(worker, { $case: 'drain', value: drain });
  beginDrain(world, worker, drain);
}

/** Either side may have missed the other's last word on draining. */
export function reconcileDrain(world: World, worker: Worker, reported: Drain | undefined): void {
  if (worker.drain) {
    const { deadlineAtMs } = worker.drain;
    const deadlineInMs = deadlineAtMs && Math.max(0, deadlineAtMs - world.clock.nowMs);
    // A deadline that the worker set itself stands.
    if (!reported || deadlineInMs !== undefined)
      world.command(worker, { $case: 'drain', value: { deadlineInMs, undo: false } });
  } else if (reported && worker.drainUndoneSinceMs !== undefined) {
    worker.drainUndoneSinceMs = world.clock.elapsedMs;
    world.command(worker, { $case: 'drain', value: { undo: true } });
  } else if (reported) beginDrain(world, worker, reported);
}

/** A stream that still carries heartbeats a whole timeout after an undo has delivered it. */
export function settleUndo(world: World, worker: Worker): void {
  const sinceMs = worker.drainUndoneSinceMs ?? Infinity;
  if (world.clock.elapsedMs - sinceMs < world.config.workerTimeoutMs) return;
  worker.drainUndoneSinceMs = undefined;
  world.records.saveWorker(worker);
}

function beginDrain(world: World, worker: Worker, { deadlineInMs }: Drain): void {
  const deadlineAtMs = deadlineInMs === undefined ? undefined : world.clock.nowMs + deadlineInMs;
  world.pool.update(worker, () => (worker.drain = { deadlineAtMs }));
  worker.drainUndoneSinceMs = undefined;
  world.records.saveWorker(worker);
  world.log('info', { worker: worker.id, deadlineInMs }, 'draining a worker');
  for (const executor of executorsOn(worker)) {
    if (!executor.counted) continue;
    const unused = executor.info.state === ExecutorState.LAUNCHING && !executor.proven;
    if (unused) killExecutor(world, executor, 'Its worker is draining.');
    else decommission(world, executor);
  }
}

export function decommission(world: World, executor: Executor): void {
  setCounted(world, executor, false);
  executor.info.state = ExecutorState.DECOMMISSIONED;
  executor.info.message = 'Its worker is draining.';
  announce(world, executor);
  retireIfIdle(world, executor);
}

/**
 * Ends a decommissioned executor that its driver reports as holding nothing. A driver that reports
 * no demand, as Spark's, releases its own; failing that, the drain's deadline does.
 */
export function retireIfIdle(world: World, executor: Executor): void {
  const { application, activity, info } = executor;
  if (info.state !== ExecutorState.DECOMMISSIONED || !application.allocation.demand) return;
  const servesShuffle = activity?.hasShuffleOutput && !application.description.needsShuffleService;
  if (!activity?.runningTasks && !servesShuffle)
    killExecutor(world, executor, 'Its worker is draining, and it had nothing left to do.');
}

function undoDrain(world: World, worker: Worker): void {
  if (!worker.drain) return;
  world.pool.update(worker, () => (worker.drain = undefined));
  worker.drainUndoneSinceMs = world.clock.elapsedMs;
  world.records.saveWorker(worker);
  world.log('info', { worker: worker.id }, 'a worker is back in service');
  for (const executor of executorsOn(worker)) {
    if (!executor.killReason) recommission(world, executor);
  }
}

/** Spark's drivers never use a decommissioned executor again, so theirs make way for new ones. */
function recommission(world: World, executor: Executor): void {
  const { application, profile, resources, info } = executor;
  const wanted =
    !application.description.spark &&
    profile.executors < profile.target &&
    coresLeft(world, application) >= resources.cores;
  if (!wanted) return killExecutor(world, executor, 'It was decommissioned, and is replaced.');
  setCounted(world, executor, true);
  Object.assign(info, { state: ExecutorState.RUNNING, message: '' });
  announce(world, executor);
}

function executorsOn(worker: Worker): Executor[] {
  return [...worker.children.values()].filter((child) => child.kind === 'executor');
}
