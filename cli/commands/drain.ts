import { duration } from '../../common/config/value-types.js';
import { UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { withWorker, WORKER_ARGUMENT } from '../find-worker.js';
import { parseFlag, parseOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'drain',
    'Give a worker nothing new, and let it exit once its work and shuffle data are not needed.',
  )
    .argument(...WORKER_ARGUMENT)
    .option('--deadline <time>', 'end whatever still runs after this long, such as 30min')
    .option('--undo', 'put a draining worker back into service');
  const { deadline, undo = false } = parseOptions<{ deadline?: string; undo?: boolean }>(
    command,
    words,
  );
  if (undo && deadline !== undefined)
    throw new UserError('--undo takes no --deadline. Give one or the other.');
  const deadlineInMs =
    deadline === undefined
      ? undefined
      : Math.ceil(parseFlag('--deadline', deadline, duration('s')));

  const cluster = await openCluster(command);
  const { workerIds } = await withWorker(cluster, command.args[0]!, (worker) =>
    cluster.drainWorker({ worker, drain: { deadlineInMs, undo } }),
  );
  const limit =
    deadlineInMs === undefined ? '' : `, in ${formatDuration(deadlineInMs)} at the latest`;
  for (const id of workerIds) {
    console.log(
      undo
        ? `${id} is back in service.`
        : `${id} is draining. It exits when its work is done${limit}.`,
    );
  }
  return 0;
}
