import { UserError } from '../../../common/errors.js';
import type { LogQuery } from '../../../proto/gen/hearth/v1/child.js';
import type { LogReply } from '../../../proto/gen/hearth/v1/worker.js';
import { childKey } from '../state/ids.js';
import type { Worker } from '../state/model.js';
import type { World } from '../state/state.js';

const READ_TIMEOUT_MS = 20_000;
const MAX_OPEN_READS = 256;

/** Asks the worker that holds the log. The reply comes with a later event. */
export function readLog(world: World, requestId: number, query: LogQuery): void {
  const worker = workerOf(world, query);
  if (world.logReads.size >= MAX_OPEN_READS)
    throw new UserError(`${MAX_OPEN_READS} log reads are under way. Try again.`, 'unavailable');
  const timer = world.clock.after(READ_TIMEOUT_MS, () =>
    refuse(
      world,
      requestId,
      new UserError(`The worker ${worker.id} did not answer.`, 'unavailable'),
    ),
  );
  world.logReads.set(requestId, { worker, timer });
  world.command(worker, { $case: 'readLog', value: { requestId, query } });
}

export function onLogReply(world: World, worker: Worker, reply: LogReply): void {
  const { requestId, chunk, error } = reply;
  if (world.logReads.get(requestId)?.worker !== worker) return;
  if (!chunk) return refuse(world, requestId, new UserError(error, 'not-found'));
  forget(world, requestId);
  world.effects.push({ kind: 'reply', requestId, value: chunk, immediate: true });
}

export function failLogReads(world: World, worker: Worker): void {
  for (const [requestId, read] of world.logReads) {
    if (read.worker === worker) refuse(world, requestId, unreachable(worker.id));
  }
}

function workerOf(world: World, query: LogQuery): Worker {
  const { ownerId, executorId } = query.child!;
  const application = world.application(ownerId);
  const child =
    executorId === undefined
      ? world.driver(ownerId)
      : (application?.executors.get(executorId)?.info ??
        application?.endedExecutors.get(executorId));
  const name = childKey(query.child!);
  if (!child) throw new UserError(`This master knows no executor or driver ${name}.`, 'not-found');
  if (!child.workerId) throw new UserError(`${name} has not run, so it has no log.`, 'not-found');
  const worker = world.workers.get(child.workerId);
  if (worker?.link === undefined) throw unreachable(child.workerId);
  return worker;
}

function unreachable(workerId: string): UserError {
  return new UserError(
    `The log is on the worker ${workerId}, which is not connected. Look in its work directory.`,
    'unavailable',
  );
}

function refuse(world: World, requestId: number, error: UserError): void {
  forget(world, requestId);
  world.effects.push({ kind: 'refuse', requestId, error, immediate: true });
}

function forget(world: World, requestId: number): void {
  world.clock.cancel(world.logReads.get(requestId)!.timer);
  world.logReads.delete(requestId);
}
