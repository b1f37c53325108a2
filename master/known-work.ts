// Work and its logs, from the leader's memory or else from the history.
import { UserError } from '../common/errors.js';
import type { Caller } from '../common/security/security.js';
import type { LogChunk, LogQuery } from '../proto/gen/hearth/v1/child.js';
import type { RecordedWork } from './core/events.js';
import type { MasterCore } from './core/master-core.js';
import type { HistoryApi, KnownWork } from './history/history-api.js';
import type { History } from './history/history.js';
import { ownerSeenBy } from './users/ownership.js';

export type { KnownWork };

export function requireHistory(history: HistoryApi | undefined): HistoryApi {
  if (history) return history;
  throw new UserError(
    'This master keeps no history. Set spark.hearth.history.dir to a folder on its host, and restart it.',
    'not-found',
  );
}

export async function lookUpWork(
  core: MasterCore | undefined,
  history: History | undefined,
  id: string,
  caller: Caller,
): Promise<KnownWork | undefined> {
  const work = core?.work(id) ?? (await history?.find(id));
  if (!work) return undefined;
  const usage = work.value.usage && { ...work.value.usage, advice: history?.advise(work) ?? [] };
  const { user } = work.$case === 'driver' ? work.value : work.value.info!;
  const owner = ownerSeenBy({ user, owner: work.value.owner }, caller);
  return { owner, [work.$case]: { ...work.value, usage, owner: undefined } };
}

/** The worker is asked first, as it has the whole log and the history only its end. */
export async function readKeptLog(
  core: MasterCore | undefined,
  history: History,
  query: LogQuery,
  askWorker: (workerId: string | undefined) => Promise<LogChunk>,
): Promise<LogChunk> {
  const { ownerId, executorId } = query.child!;
  const work = core?.work(ownerId) ?? (await history.find(ownerId));
  try {
    return await askWorker(work && workerOf(work, executorId));
  } catch (error) {
    if (!work || !(error instanceof UserError)) throw error;
    const kept = await history.readLog(work, query);
    if (kept) return kept;
    if (!workerOf(work, executorId)) throw error;
    throw new UserError(
      `${error.message} The history does not have it: the worker has not shipped it, or it is past spark.hearth.history.maxAge or maxSize.`,
      error.kind,
    );
  }
}

function workerOf(work: RecordedWork, executorId: number | undefined): string | undefined {
  if (work.$case === 'driver') return executorId === undefined ? work.value.workerId : undefined;
  return work.value.executors.find(({ id }) => id === executorId)?.workerId;
}
