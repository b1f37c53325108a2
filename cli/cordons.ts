import type { Command } from 'commander';
import type { CordonWorkerRequest } from '../proto/gen/hearth/v1/cluster.js';
import { openCluster } from './cluster-command.js';
import { withWorker } from './find-worker.js';

export async function changeCordon(
  command: Command,
  change: Omit<CordonWorkerRequest, 'worker'>,
): Promise<number> {
  const cluster = await openCluster(command);
  const { workerIds, unawareIds } = await withWorker(cluster, command.args[0]!, (worker) =>
    cluster.cordonWorker({ worker, ...change }),
  );
  for (const id of workerIds) {
    console.log(
      change.undo
        ? `${id} is not cordoned.`
        : `${id} is cordoned. It gets nothing new, and what runs there goes on.`,
    );
  }
  for (const id of unawareIds) {
    console.error(
      `hearth: ${id} is not connected or runs an earlier Hearth, so only the master has stored this. It is lost if the master forgets that worker first.`,
    );
  }
  return 0;
}
