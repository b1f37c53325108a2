import { Argument, Command, Option } from 'commander';
import { lookUp } from '../completion/look-up.js';
import { SCRIPTS } from '../completion/scripts.js';
import { suggest } from '../completion/suggest.js';
import { parseOptions } from '../options.js';
import type { Subcommands } from '../subcommand.js';

export async function run(words: string[], all: Subcommands): Promise<number> {
  const command = new Command('hearth completion')
    .description('Print a script that makes Tab complete commands, flags and ids.')
    .addArgument(new Argument('<shell>', 'whose script').choices(Object.keys(SCRIPTS)))
    .addOption(new Option('--line <text>').hideHelp())
    .addHelpText('after', '\nIn ~/.bashrc:  source <(hearth completion bash)');
  const { line } = parseOptions<{ line?: string }>(command, words);
  if (line === undefined) console.log(SCRIPTS[command.args[0] as keyof typeof SCRIPTS]);
  else for (const word of await suggest(line, all, lookUp)) console.log(word);
  return 0;
}
