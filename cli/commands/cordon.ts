import { UserError } from '../../common/errors.js';
import { clusterCommand } from '../cluster-command.js';
import { changeCordon } from '../cordons.js';
import { WORKER_ARGUMENT } from '../find-worker.js';
import { parseOptions } from '../options.js';

export function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'cordon',
    'Place nothing new on a worker. What runs there goes on, and the worker stays.',
  )
    .argument(...WORKER_ARGUMENT)
    .option('--reason <text>', 'say why, for status and the web UI to show')
    .option('--undo', 'do as hearth uncordon');
  const { undo = false, reason = '' } = parseOptions<{ undo?: boolean; reason?: string }>(
    command,
    words,
  );
  if (undo && reason) throw new UserError('--undo takes no --reason. Give one or the other.');
  return changeCordon(command, { undo, reason });
}
