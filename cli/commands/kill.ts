import { messageOf, UserError } from '../../common/errors.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { idToKill } from '../find-work.js';
import { parseOptions } from '../options.js';
import { printable } from '../terminal-text.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'kill',
    'End applications or cluster-mode drivers. If any is unknown or ambiguous, none is ended.',
  ).argument('<id...>', 'an id, the start of one, or a whole name');
  parseOptions(command, words);
  const cluster = await openCluster(command);

  const ids = new Set<string>();
  const allFound = await tryEach(command.args, async (word) => {
    ids.add(await idToKill(cluster, word));
  });
  if (!allFound) {
    if (command.args.length > 1) console.error('hearth: Nothing was killed.');
    return 1;
  }
  const allKilled = await tryEach([...ids], async (id) => {
    console.log(printable((await cluster.kill({ id })).message));
  });
  return allKilled ? 0 : 1;
}

/** Reports each refusal and goes on. False if there was one. */
async function tryEach(words: string[], act: (word: string) => Promise<void>): Promise<boolean> {
  let isComplete = true;
  for (const word of words) {
    try {
      await act(word);
    } catch (error) {
      if (!(error instanceof UserError) || error.kind === 'unavailable') throw error;
      const subject = error.kind === 'denied' ? `${word}: ` : '';
      console.error(printable(`hearth: ${subject}${messageOf(error)}`));
      isComplete = false;
    }
  }
  return isComplete;
}
