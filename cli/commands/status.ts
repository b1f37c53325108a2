import { UserError } from '../../common/errors.js';
import { stateName } from '../../common/format.js';
import { masterJson } from '../../common/web/master-json.js';
import type { ClusterStatus } from '../../proto/gen/hearth/v1/cluster.js';
import type { ClusterClient } from '../cluster-client.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { findWork } from '../find-work.js';
import { workersMatching } from '../find-worker.js';
import { parseOptions } from '../options.js';
import { describeWork, describeWorkers, narrowTo } from '../status/details.js';
import { type Filters, parseFilters, withFilters } from '../status/filters.js';
import { describeCluster, describeLists, RECENT_FINISHED } from '../status/overview.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'status',
    'Show workers, applications and drivers, and why any of them waits.',
  )
    .argument(
      '[id]',
      'show only this application, driver, worker or host; a name or prefix will do',
    )
    .option(
      '--all',
      `list every finished application and driver that is kept, not the last ${RECENT_FINISHED}`,
    )
    .option('--json', "print what the master's /json/ page has");
  const options = parseOptions<Filters & { all?: boolean; json?: boolean }>(
    withFilters(command),
    words,
  );
  const { all = false, json = false } = options;
  const [word] = command.args;
  const filter = parseFilters(options);
  if (filter && word !== undefined) throw new UserError('Give an id or filters, not both.');

  const cluster = await openCluster(command);
  const status = await cluster.getStatus({});
  if (word !== undefined) console.log(await describeOne(cluster, status, word, json));
  else if (json) console.log(asJson(status, filter?.(status)));
  else if (filter) console.log(describeLists(filter(status)).join('\n\n') || 'Nothing matches.');
  else console.log(describeCluster(status, all));
  return 0;
}

async function describeOne(
  cluster: ClusterClient,
  status: ClusterStatus,
  word: string,
  json: boolean,
): Promise<string> {
  const showWorkers = (): string | undefined => {
    const workers = workersMatching(word, status.workers);
    if (workers.length === 0) return undefined;
    const shown = { ...status, workers, applications: [], drivers: [] };
    return json ? asJson(status, shown) : describeWorkers(shown);
  };
  // A whole id or host goes before the start of some application's name.
  if (status.workers.some(({ description }) => [description!.id, description!.host].includes(word)))
    return showWorkers()!;
  try {
    const work = await findWork(cluster, word, 'executors');
    if (!json) return describeWork(work, status);
    const executors = work.kind === 'application' ? work.application.executors : [];
    return asJson(status, narrowTo(work, status), {
      executors: executors.map((each) => ({ ...each, state: stateName(each.state) })),
    });
  } catch (error) {
    const workers = error instanceof UserError && error.kind === 'not-found' && showWorkers();
    if (workers) return workers;
    throw error;
  }
}

/** The lists are those of what is shown, and the totals stay those of the whole cluster. */
function asJson(status: ClusterStatus, shown = status, more: object = {}): string {
  const nowMs = Date.now();
  const { workers } = masterJson(shown, nowMs);
  const rest = masterJson({ ...shown, workers: status.workers }, nowMs);
  return JSON.stringify({ ...rest, workers, ...more }, null, 2);
}
