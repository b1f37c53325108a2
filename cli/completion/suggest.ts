import type { Command, Option } from 'commander';
import type { Subcommands } from '../subcommand.js';
import { definitionOf } from './definition.js';

/** The ids or hosts for an argument of this name, from the cluster that the command's flags name. */
export type LookUp = (argument: string, command: Command) => Promise<string[]>;

/** What the last word of a command line could become. None means that it may be a file. */
export async function suggest(line: string, all: Subcommands, lookUp: LookUp): Promise<string[]> {
  const [, ...words] = wordsOf(line);
  const last = words.pop() ?? '';
  const found = await wordsAfter(words, last, all, lookUp);
  return [...new Set(found)].filter((word) => word.startsWith(last));
}

async function wordsAfter(
  [name, ...words]: string[],
  last: string,
  all: Subcommands,
  lookUp: LookUp,
): Promise<string[]> {
  if (name === undefined) return last.startsWith('-') ? ['--help', '--version'] : [...all.keys()];
  if (name === 'help') return words.length === 0 ? [...all.keys()] : [];
  let command = await definitionOf(name, all);
  if (!command) return [];
  let position = 0;
  let awaitsValue: Option | undefined;
  for (const word of words) {
    const inner: Command | undefined = command.commands.find((each) => each.name() === word);
    const option = awaitsValue;
    awaitsValue = undefined;
    if (option)
      command.setOptionValue(option.attributeName(), option.long === '--conf' ? [word] : word);
    else if (word.startsWith('-')) awaitsValue = takeFlag(command, word);
    else if (inner) command = inner;
    else position++;
  }
  if (awaitsValue) return awaitsValue.argChoices ?? [];
  // What follows a job's file belongs to the job.
  if (name === 'submit' && position > 0) return [];

  const help = command.createHelp();
  if (last.startsWith('-')) return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command.commands.length > 0) return help.visibleCommands(command).map((each) => each.name());
  const known = command.registeredArguments;
  const argument = known[position] ?? known.find(({ variadic }) => variadic);
  return argument ? (argument.argChoices ?? lookUp(argument.name(), command)) : [];
}

/** Returns the option if its value is the next word. */
function takeFlag(command: Command, word: string): Option | undefined {
  const [, flag, value] = /^([^=]*)(?:=(.*))?$/s.exec(word)!;
  const option = command.options.find(({ short, long }) => flag === short || flag === long);
  if (value === undefined) return option?.required ? option : undefined;
  if (option && option.long !== '--conf') command.setOptionValue(option.attributeName(), value);
  return undefined;
}

/** Nothing is expanded. After a space, the last word is empty. */
function wordsOf(line: string): string[] {
  const words = line.match(/(?:"[^"]*"?|'[^']*'?|\\.|[^\s"'])+|(?<=\s)$/g) ?? [];
  return words.map((word) => word.replace(/["']/g, ''));
}
