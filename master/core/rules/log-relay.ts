import { UserError } from '../../../common/errors.js';
import type { LogQuery } from '../../../proto/gen/hearth/v1/child.js';
import type { LogReply } from '../../../proto/gen/hearth/v1/worker.js';
import type { Worker } from '../state/model.js';
import { childKey } from '../state/names.js';
import type { State } from '../state/state.js';

const READ_TIMEOUT_MS = 20_000;
const MAX_OPEN_READS = 256;

/** Asks the worker that holds the log. The reply comes with a later event. */
export function readLog(
  state: State,
  requestId: number,
  { query, workerId }: { query: LogQuery; workerId?: string },
): void {
  const worker = connected(state, workerId || workerIdOf(state, query));
  if (state.logReads.size >= MAX_OPEN_READS)
    throw new UserError(`${MAX_OPEN_READS} log reads are under way. Try again.`, 'unavailable');
  const timer = state.clock.after(READ_TIMEOUT_MS, () =>
    refuse(
      state,
      requestId,
      new UserError(`The worker ${worker.id} did not answer.`, 'unavailable'),
    ),
  );
  state.logReads.set(requestId, { worker, timer });
  state.command(worker, { $case: 'readLog', value: { requestId, query } });
}

export function onLogReply(state: State, worker: Worker, reply: LogReply): void {
  const { requestId, chunk, error } = reply;
  if (state.logReads.get(requestId)?.worker !== worker) return;
  if (!chunk) return refuse(state, requestId, new UserError(error, 'not-found'));
  forget(state, requestId);
  state.emit({ kind: 'reply', requestId, value: chunk, immediate: true });
}

export function failLogReads(state: State, worker: Worker): void {
  for (const [requestId, read] of state.logReads) {
    if (read.worker === worker) refuse(state, requestId, unreachable(worker.id));
  }
}

function workerIdOf(state: State, query: LogQuery): string {
  const { ownerId, executorId } = query.child!;
  const application = state.applications.get(ownerId);
  const child =
    executorId === undefined
      ? state.drivers.get(ownerId)
      : (application?.executors.get(executorId)?.info ??
        application?.endedExecutors.get(executorId));
  const name = childKey(query.child!);
  if (!child) throw new UserError(`This master knows no executor or driver ${name}.`, 'not-found');
  if (!child.workerId) throw new UserError(`${name} has not run, so it has no log.`, 'not-found');
  return child.workerId;
}

function connected(state: State, workerId: string): Worker {
  const worker = state.workers.get(workerId);
  if (worker?.link === undefined) throw unreachable(workerId);
  return worker;
}

function unreachable(workerId: string): UserError {
  return new UserError(
    `The log is on the worker ${workerId}, which is not connected. Look in its work directory.`,
    'unavailable',
  );
}

function refuse(state: State, requestId: number, error: UserError): void {
  forget(state, requestId);
  state.emit({ kind: 'refuse', requestId, error, immediate: true });
}

function forget(state: State, requestId: number): void {
  state.clock.cancel(state.logReads.get(requestId)!.timer);
  state.logReads.delete(requestId);
}
