import { UserError } from '../common/errors.js';
import type { ApplicationDetail, DriverInfo } from '../proto/gen/hearth/v1/cluster.js';
import type { ClusterClient } from './cluster-client.js';
import { type Candidate, candidatesIn, chooseWork, type Purpose } from './work-names.js';

export type Work =
  { kind: 'application'; application: ApplicationDetail } | { kind: 'driver'; driver: DriverInfo };

export type WorkSource = Pick<ClusterClient, 'getApplication' | 'getDriver' | 'getStatus'>;

/** The master refuses to look up anything else as an id. */
const ID = /^\w[\w.:-]{0,179}$/;

/** Takes an id, a name, or the start of either. */
export async function findWork(
  cluster: WorkSource,
  word: string,
  purpose: Purpose = 'read',
): Promise<Work> {
  const work =
    (await workWithId(cluster, word)) ??
    (await workWithId(cluster, chooseWork(word, await candidates(cluster), purpose)));
  if (work) return work;
  throw new UserError(`The master has just forgotten "${word}".`, 'not-found');
}

/** Also finds work that runs although the master has no record of it. */
export async function idToKill(cluster: WorkSource, word: string): Promise<string> {
  if (await workWithId(cluster, word)) return word;
  const status = await cluster.getStatus({});
  if (status.workers.some(({ unclaimed }) => unclaimed.includes(word))) return word;
  return chooseWork(word, candidatesIn(status), 'kill');
}

export function idOf(work: Work): string {
  return work.kind === 'driver' ? work.driver.id : work.application.info!.id;
}

async function candidates(cluster: WorkSource): Promise<Candidate[]> {
  return candidatesIn(await cluster.getStatus({}));
}

/** Id patterns are settings, so only the master knows which kind an id names. */
async function workWithId(cluster: WorkSource, id: string): Promise<Work | undefined> {
  if (!ID.test(id)) return undefined;
  const application = await cluster.getApplication({ id }).catch(ignoreNotFound);
  if (application) return { kind: 'application', application };
  const driver = await cluster.getDriver({ id }).catch(ignoreNotFound);
  return driver && { kind: 'driver', driver };
}

export function ignoreNotFound(error: unknown): undefined {
  if (error instanceof UserError && error.kind === 'not-found') return undefined;
  throw error;
}
