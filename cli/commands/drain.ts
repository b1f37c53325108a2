import { duration } from '../../common/config/value-types.js';
import { UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { parseFlag, parseOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'drain',
    'Give a worker nothing new, and let it exit once its work and shuffle data are not needed.',
  )
    .argument('<worker>', "a worker's id, or a host name for every worker there")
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
  const { workerIds } = await cluster.drainWorker({
    worker: command.args[0]!,
    drain: { deadlineInMs, undo },
  });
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
