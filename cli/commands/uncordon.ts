import { clusterCommand } from '../cluster-command.js';
import { changeCordon } from '../cordons.js';
import { WORKER_ARGUMENT } from '../find-worker.js';
import { parseOptions } from '../options.js';

export function run(words: string[]): Promise<number> {
  const command = clusterCommand('uncordon', 'Let a cordoned worker take new work again.');
  parseOptions(command.argument(...WORKER_ARGUMENT), words);
  return changeCordon(command, { undo: true, reason: '' });
}
