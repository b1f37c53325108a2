import type { Settings } from '../../common/config/settings.js';
import { stateName } from '../../common/format.js';
import type { DriverInfo } from '../../proto/gen/hearth/v1/cluster.js';
import { leaderClient } from '../cluster-client.js';
import { findWork, idToKill } from '../find-work.js';
import { printable } from '../terminal-text.js';

export async function killSubmission(settings: Settings, word: string): Promise<number> {
  const cluster = await leaderClient(settings);
  const id = await idToKill(cluster, word);
  console.log(printable((await cluster.kill({ id })).message));
  return 0;
}

export async function showSubmission(settings: Settings, word: string): Promise<number> {
  const cluster = await leaderClient(settings);
  const work = await findWork(cluster, word);
  const { id, state, reason } = work.kind === 'driver' ? work.driver : work.application.info!;
  const detail = work.kind === 'driver' ? whereAndHow(work.driver) : '';
  console.log(printable(`${id} is ${stateName(state)}${detail}`));
  if (reason?.summary) console.log(printable(reason.summary));
  return 0;
}

function whereAndHow({ workerId, exitCode }: DriverInfo): string {
  return (
    (workerId && ` on ${workerId}`) + (exitCode === undefined ? '' : `, exit code ${exitCode}`)
  );
}
