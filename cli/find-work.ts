import { messageOf, UserError } from '../common/errors.js';
import { isUnimplemented } from '../common/rpc/status.js';
import type { ApplicationDetail, DriverInfo } from '../proto/gen/hearth/v1/cluster.js';
import { HistoryQuery } from '../proto/gen/hearth/v1/history.js';
import type { ClusterClient } from './cluster-client.js';
import { printable } from './terminal-text.js';
import { type Candidate, candidatesIn, chooseWork, type Purpose } from './work-names.js';

export type Work =
  { kind: 'application'; application: ApplicationDetail } | { kind: 'driver'; driver: DriverInfo };

export type WorkSource = Pick<
  ClusterClient,
  'getApplication' | 'getDriver' | 'getStatus' | 'queryHistory'
>;

/** The master refuses to look up anything else as an id. */
const ID = /^\w[\w.:-]{0,179}$/;

/** Enough to tell that a word is ambiguous, and to list the latest that it may mean. */
const MAX_FROM_HISTORY = 100;

/** Takes an id, a name, or the start of either. */
export async function findWork(
  cluster: WorkSource,
  word: string,
  purpose: Purpose = 'read',
): Promise<Work> {
  const work =
    (await workWithIdIfAny(cluster, word)) ??
    (await workWithId(cluster, chooseWork(word, await candidates(cluster, word), purpose)));
  if (work) return work;
  throw new UserError(`The master has just forgotten "${word}".`, 'not-found');
}

/** Also finds work that runs although the master has no record of it. */
export async function idToKill(cluster: WorkSource, word: string): Promise<string> {
  try {
    if (await workWithIdIfAny(cluster, word)) return word;
  } catch (error) {
    // The kill itself gets the refusal, so that the audit shows what was tried.
    if (error instanceof UserError && error.kind === 'denied') return word;
    throw error;
  }
  const status = await cluster.getStatus({});
  if (status.workers.some(({ unclaimed }) => unclaimed.includes(word))) return word;
  return chooseWork(word, candidatesIn(status), 'kill');
}

export function idOf(work: Work): string {
  return work.kind === 'driver' ? work.driver.id : work.application.info!.id;
}

async function candidates(cluster: WorkSource, word: string): Promise<Candidate[]> {
  const listed = candidatesIn(await cluster.getStatus({}));
  if (listed.some(({ name, endedAtMs }) => name === word && !endedAtMs)) return listed;
  const query = HistoryQuery.create({ filter: { reference: word }, limit: MAX_FROM_HISTORY });
  const { entries = [], problems = [] } = await cluster
    .queryHistory(query)
    .catch((error: unknown) => ({
      entries: [],
      problems: keepsNoHistory(error) ? [] : [messageOf(error)],
    }));
  for (const problem of problems) console.error(printable(`hearth: ${problem}`));
  return [...new Map([...entries, ...listed].map((each) => [each.id, each])).values()];
}

/** It is off, or the master is of a release without one. */
function keepsNoHistory(error: unknown): boolean {
  return (error instanceof UserError && error.kind === 'not-found') || isUnimplemented(error);
}

/** The master looks for an unknown id in its history. If that is down, listed work keeps its name. */
async function workWithIdIfAny(cluster: WorkSource, word: string): Promise<Work | undefined> {
  try {
    return await workWithId(cluster, word);
  } catch (error) {
    if (!(error instanceof UserError) || error.kind === 'denied') throw error;
    const listed = candidatesIn(await cluster.getStatus({}));
    if (listed.some(({ id, name }) => id.startsWith(word) || name.startsWith(word)))
      return undefined;
    throw error;
  }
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
