import { integer } from '../../common/config/value-types.js';
import { UserError } from '../../common/errors.js';
import { followApplication, printApplicationLogs } from '../application-logs.js';
import { clusterCommand, clusterSettings, openCluster } from '../cluster-command.js';
import { findWork, idOf } from '../find-work.js';
import { printChildLogs } from '../follow-log.js';
import { LastingClient } from '../lasting-client.js';
import { parseFlag, parseOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'logs',
    "Print executors' or a driver's output, through the master. stdout goes to stdout and stderr to stderr.",
  )
    .argument('<id>', "an application's or a cluster-mode driver's id, name or prefix")
    .argument(
      '[executor]',
      "an executor's number; without it, every executor's lines are printed behind its number",
    )
    .option('-f, --follow', 'keep printing until it ends')
    .option('-n, --tail <lines>', 'begin with only the last lines of each stdout and stderr');
  const options = parseOptions<{ follow?: boolean; tail?: string }>(command, words);
  const { follow = false } = options;
  const tail =
    options.tail === undefined ? undefined : parseFlag('--tail', options.tail, integer({ min: 0 }));
  const [word, executor] = command.args as [string, string?];
  const cluster = await (follow
    ? LastingClient.connect(clusterSettings(command))
    : openCluster(command));
  const work = await findWork(cluster, word, executor === undefined ? 'read' : 'executors');
  const id = idOf(work);

  if (work.kind === 'driver') {
    if (executor !== undefined)
      throw new UserError(`${id} is a driver. For an executor's log, give its application's id.`);
    await printChildLogs(cluster, { ownerId: id }, follow, tail);
  } else if (executor !== undefined) {
    const known = work.application.executors.map((each) => each.id);
    const executorId = known.find((each) => String(each) === executor);
    if (executorId === undefined) {
      throw new UserError(
        `${id} has no executor "${executor}". It has: ${known.join(', ') || 'none yet'}.`,
        'not-found',
      );
    }
    await printChildLogs(cluster, { ownerId: id, executorId }, follow, tail);
  } else {
    const complete = follow
      ? await followApplication(cluster, id, tail)
      : await printApplicationLogs(cluster, work.application, tail);
    return complete ? 0 : 1;
  }
  return 0;
}
