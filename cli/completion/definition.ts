import { Command } from 'commander';
import type { Subcommands } from '../subcommand.js';

class Parsing extends Error {
  constructor(readonly command: Command) {
    super('A command was about to parse its words.');
  }
}

/**
 * A subcommand's flags and arguments. Each defines them and parses its words before it does
 * anything else, so it is run up to that point. No second list can then fall out of date.
 */
export async function definitionOf(name: string, all: Subcommands): Promise<Command | undefined> {
  const subcommand = await all.get(name)?.[1]();
  const originals = Object.getOwnPropertyDescriptors(Command.prototype);
  Command.prototype.parse = Command.prototype.parseAsync = function (this: Command): never {
    throw new Parsing(this);
  };
  try {
    await subcommand?.run(['--help'], all);
    return undefined;
  } catch (error) {
    if (error instanceof Parsing) return error.command;
    throw error;
  } finally {
    Object.defineProperties(Command.prototype, originals);
  }
}
