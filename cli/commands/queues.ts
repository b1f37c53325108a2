import { RESOURCES } from '../../common/config/queues.js';
import {
  describeBacklog,
  describeCap,
  describeGuarantee,
  describeRunning,
  describeUse,
  queueLabel,
} from '../../common/web/queue-text.js';
import { type ClusterStatus, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { parseOptions } from '../options.js';
import { table } from '../terminal-text.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand('queues', "Show each queue's guarantee, use and backlog.").option(
    '--json',
    'print JSON',
  );
  const { json } = parseOptions<{ json?: boolean }>(command, words);
  const status = await (await openCluster(command)).getStatus({});
  // A cap that is not set is null, so that every queue has the same fields.
  const unsetAsNull = (_key: string, value: unknown): unknown => value ?? null;
  console.log(json ? JSON.stringify(status.queues, unsetAsNull, 2) : describe(status));
  return 0;
}

function describe(status: ClusterStatus): string {
  if (status.queues.length === 0)
    return 'This master has no queues, so all work shares the cluster alike. A setting such as spark.hearth.queue.etl.guaranteedCores=8 on the master makes one.';
  const rows = status.queues.map((queue) => [
    queueLabel(queue),
    describeUse(queue),
    describeGuarantee(queue),
    describeCap(queue),
    queue.weight,
    describeRunning(queue),
    describeBacklog(queue),
  ]);
  return [
    table(['QUEUE', 'IN USE', 'GUARANTEED', 'CAP', 'WEIGHT', 'RUNNING', 'WAITING'], rows),
    ...overpromises(status),
  ].join('\n\n');
}

/** The master cannot refuse these at its start, when it has no workers yet. */
function overpromises({ queues, workers }: ClusterStatus): string[] {
  const alive = workers.filter(({ state }) => state === WorkerState.ALIVE);
  return (['cores', 'memoryMib'] as const).flatMap((resource) => {
    const field = resource === 'cores' ? 'guaranteedCores' : 'guaranteedMemoryMib';
    const guaranteed = queues.filter((queue) => queue[field] > 0);
    const outermost = guaranteed.filter(
      ({ name }) => !guaranteed.some((other) => name.startsWith(`${other.name}.`)),
    );
    const promised = outermost.reduce((sum, queue) => sum + queue[field], 0);
    const offered = alive.reduce(
      (sum, { description }) => sum + description!.capacity![resource],
      0,
    );
    const { format } = RESOURCES[resource];
    return promised > offered
      ? `The guarantees add up to ${format(promised)}, and the live workers have ${format(offered)}, so not all can be met at once.`
      : [];
  });
}
