import { tmpdir } from 'node:os';
import { homeFolder } from '../account.js';
import { UserError } from '../errors.js';
import { declarationOf } from './catalogue.js';
import { type Entry, Settings } from './settings.js';

const REFERENCE = /\$\{(?:(\w+):)?([^\s{}]+)\}/g;
const MAX_DEPTH = 32;
const MAX_LENGTH = 1024 * 1024;

/**
 * Returns a function that replaces `${env:NAME}`, `${system:name}` and `${spark.key}` in an entry.
 * As in Spark, a reference to nothing stays as written. Only what this process's own operator wrote
 * may pass through here: a submitter could otherwise read a daemon's environment.
 */
export function referenceResolver(
  entries: readonly Entry[],
  environment: NodeJS.ProcessEnv,
): (entry: Entry) => Entry {
  const all = new Settings(entries);
  const expanded = new Map<string, string>();

  function lookUp(prefix: string | undefined, name: string): string | undefined {
    if (prefix === 'env') return Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (prefix === 'system') return all.entry(name)?.value ?? builtIn(name, environment);
    return prefix ? undefined : (all.entry(name)?.value ?? declarationOf(name)?.default);
  }

  function expand(text: string, path: string[], entry: Entry): string {
    const refuse = (problem: string): never => {
      throw new UserError(`${entry.key} (from ${entry.source}) ${problem}.`);
    };
    if (path.length > MAX_DEPTH) refuse(`nests references more than ${MAX_DEPTH} deep`);
    let length = text.length;
    return text.replace(REFERENCE, (whole, prefix: string | undefined, name: string) => {
      if (path.includes(whole)) refuse(`has a circular reference: ${[...path, whole].join(' > ')}`);
      const found = lookUp(prefix, name);
      if (found === undefined) return whole;
      const value = expanded.get(whole) ?? expand(found, [...path, whole], entry);
      expanded.set(whole, value);
      length += value.length;
      return length > MAX_LENGTH ? refuse(`expands to over ${MAX_LENGTH} characters`) : value;
    });
  }

  return (entry) => {
    const value = expand(entry.value, [], entry);
    return value === entry.value ? entry : { ...entry, value, written: entry.value };
  };
}

/** The JVM's own system properties that have a meaning here. */
function builtIn(name: string, environment: NodeJS.ProcessEnv): string | undefined {
  if (name === 'user.dir') return process.cwd();
  if (name === 'user.home') return homeFolder();
  if (name === 'user.name') return environment.USER ?? environment.LOGNAME;
  return name === 'java.io.tmpdir' ? tmpdir() : undefined;
}
