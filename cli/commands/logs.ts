import { UserError } from '../../common/errors.js';
import { followApplication, printApplicationLogs } from '../application-logs.js';
import { clusterCommand, clusterSettings, openCluster } from '../cluster-command.js';
import { findWork } from '../find-work.js';
import { printChildLogs } from '../follow-log.js';
import { LastingClient } from '../lasting-client.js';
import { parseOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'logs',
    "Print executors' or a driver's output, through the master. stdout goes to stdout and stderr to stderr.",
  )
    .argument('<id>', "an application's or a cluster-mode driver's id")
    .argument(
      '[executor]',
      "an executor's number; without it, every executor's lines are printed behind its number",
    )
    .option('-f, --follow', 'keep printing until it ends');
  const { follow = false } = parseOptions<{ follow?: boolean }>(command, words);
  const [id, executor] = command.args as [string, string?];
  const cluster = await (follow
    ? LastingClient.connect(clusterSettings(command))
    : openCluster(command));
  const work = await findWork(cluster, id);

  if (work.kind === 'driver') {
    if (executor !== undefined)
      throw new UserError(`${id} is a driver. For an executor's log, give its application's id.`);
    await printChildLogs(cluster, { ownerId: id }, follow);
  } else if (executor !== undefined) {
    const known = work.application.executors.map((each) => each.id);
    const executorId = known.find((each) => String(each) === executor);
    if (executorId === undefined) {
      throw new UserError(
        `${id} has no executor "${executor}". It has: ${known.join(', ') || 'none yet'}.`,
        'not-found',
      );
    }
    await printChildLogs(cluster, { ownerId: id, executorId }, follow);
  } else {
    const complete = follow
      ? await followApplication(cluster, id)
      : await printApplicationLogs(cluster, work.application);
    return complete ? 0 : 1;
  }
  return 0;
}
