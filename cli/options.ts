import { Command } from 'commander';
import type { ValueType } from '../common/config/value-types.js';
import { UserError } from '../common/errors.js';

export interface SettingsOptions {
  propertiesFile?: string;
  conf?: string[];
}

/** A subcommand with `--properties-file` and `--conf`. It may take `-h` for a flag of its own. */
export function commandWithSettings(name: string, description: string): Command {
  return new Command(`hearth ${name}`)
    .description(description)
    .helpOption('-h, --help', 'show this text')
    .option('--properties-file <file>', 'read this instead of spark-defaults.conf')
    .option('--conf <key=value>', 'give a setting; may be repeated', collect);
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function parseOptions<Options>(
  command: Command,
  words: string[],
): Options & SettingsOptions {
  return command.parse(words, { from: 'user' }).opts();
}

export function parseFlag<T>(name: string, text: string, type: ValueType<T>): T {
  const value = type.parse(text.trim());
  if (value !== undefined) return value;
  throw new UserError(`${name} is "${text}", but must be ${type.expects}.`);
}
