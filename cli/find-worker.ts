import { UserError } from '../common/errors.js';
import { type WorkerInfo, WorkerState } from '../proto/gen/hearth/v1/cluster.js';
import type { ClusterClient } from './cluster-client.js';
import { indent } from './terminal-text.js';

export const WORKER_ARGUMENT = [
  '<worker>',
  "a worker's id or the start of it, or a host name for every worker there",
] as const;

const MAX_LISTED = 20;

/** Every worker's id begins with "worker-2", which is far more likely to mean a host that has gone. */
const NUMBERED_HOST = /^worker-\d{1,4}$/;

/** Acts on the worker that the word names, or else on the one live worker whose id begins with it. */
export async function withWorker<T>(
  cluster: ClusterClient,
  word: string,
  act: (worker: string) => Promise<T>,
): Promise<T> {
  try {
    return await act(word);
  } catch (error) {
    if (!(error instanceof UserError && error.kind === 'not-found')) throw error;
    const [worker] = workersMatching(word, (await cluster.getStatus({})).workers);
    if (!worker || worker.state === WorkerState.DEAD) throw error;
    return act(worker.description!.id);
  }
}

/** The worker with this id, those on this host, or the one whose id begins so. Dead ones count too. */
export function workersMatching(word: string, workers: WorkerInfo[]): WorkerInfo[] {
  const named = workers.filter(
    ({ description }) =>
      description!.id === word || description!.host.toLowerCase() === word.toLowerCase(),
  );
  if (named.length > 0 || word === '' || NUMBERED_HOST.test(word)) return named;
  const begun = workers.filter(({ description }) => description!.id.startsWith(word));
  if (begun.length <= 1) return begun;
  const ids = begun.slice(0, MAX_LISTED).map(({ description }) => description!.id);
  if (begun.length > MAX_LISTED) ids.push(`and ${begun.length - MAX_LISTED} more`);
  throw new UserError(`"${word}" is ambiguous. Give one of these:\n${indent(ids.join('\n'))}`);
}
