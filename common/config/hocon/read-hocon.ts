import { dirname, resolve } from 'node:path';
import { isPresent } from '../../is-present.js';
import { UserError } from '../../errors.js';
import type { Entry } from '../settings.js';
import { readTextFile } from '../text-file.js';
import { type Assignment, HoconParser, type Part } from './parser.js';

const MAX_INCLUDES = 32;
const MAX_DEPTH = 200;
const MAX_LENGTH = 1024 * 1024;

/**
 * The final value of each key; a list reads as its items joined by commas. The HOCON package on npm
 * is asynchronous, keeps no line numbers, and lets a file fetch URLs and run code, hence this reader.
 */
export function readHocon(text: string, path: string, environment: NodeJS.ProcessEnv): Entry[] {
  const assignments = parseWithIncludes(text, path);
  const resolver = new Resolver(assignments, environment);
  return [...new Set(assignments.map(({ key }) => key))].flatMap((key) => {
    const found = resolver.lookUp(key);
    return typeof found?.value === 'string'
      ? [{ key, value: found.value, source: found.source }]
      : [];
  });
}

function parseWithIncludes(rootText: string, rootPath: string): Assignment[] {
  let includes = 0;
  function parse(text: string, path: string, prefix: string): Assignment[] {
    return new HoconParser(text.replace(/\r\n?/g, '\n'), path, (file, required, inner) => {
      if (++includes > MAX_INCLUDES)
        throw new UserError(
          `${rootPath} has over ${MAX_INCLUDES} includes. Does one include itself?`,
        );
      const named = resolve(dirname(path), file);
      const found = [named, `${named}.conf`].find((candidate) => isPresent(candidate));
      return found || required ? parse(readTextFile(found ?? named), found ?? named, inner) : [];
    }).parse(prefix);
  }
  return parse(rootText, rootPath, '');
}

/** Null unsets a key; undefined comes from `${?missing}` and leaves an earlier value standing. */
type Value = string | null | undefined;

class Resolver {
  private readonly newestFirst = new Map<string, Assignment[]>();
  private readonly values = new Map<Assignment, Value>();
  private readonly inProgress = new Set<Assignment>();

  constructor(
    assignments: Assignment[],
    private readonly environment: NodeJS.ProcessEnv,
  ) {
    for (const each of assignments.toReversed()) {
      if (!this.newestFirst.has(each.key)) this.newestFirst.set(each.key, []);
      this.newestFirst.get(each.key)!.push(each);
    }
  }

  /** A key that refers to itself sees its earlier value. */
  lookUp(key: string): { value: Value; source: string } | undefined {
    for (const assignment of this.newestFirst.get(key) ?? []) {
      if (this.inProgress.has(assignment)) continue;
      const value = this.valueOf(assignment);
      if (value !== undefined) return { value, source: assignment.source };
    }
    return undefined;
  }

  private valueOf(assignment: Assignment): Value {
    if (!this.values.has(assignment)) {
      if (this.inProgress.add(assignment).size > MAX_DEPTH)
        refuse(assignment, `references nest more than ${MAX_DEPTH} deep`);
      this.values.set(assignment, this.concatenate(assignment.parts, assignment));
      this.inProgress.delete(assignment);
    }
    return this.values.get(assignment);
  }

  private concatenate(parts: Part[], owner: Assignment): Value {
    const values = parts.map((part) => this.evaluate(part, owner));
    if (values.length === 1) return values[0];
    if (values.every((value) => value === undefined)) return undefined;
    return parts.some(({ kind }) => kind === 'list')
      ? join(
          values.filter((value) => value?.trim()),
          ',',
          owner,
        )
      : join(
          values.map((value) => (value === null ? 'null' : value)),
          '',
          owner,
        );
  }

  private evaluate(part: Part, owner: Assignment): Value {
    switch (part.kind) {
      case 'text':
        return part.text;
      case 'null':
        return null;
      case 'list':
        return join(
          part.items.map((item) => this.concatenate(item, owner)),
          ',',
          owner,
        );
      case 'reference':
        return this.dereference(part.key, part.optional, owner);
    }
  }

  private dereference(key: string, optional: boolean, owner: Assignment): Value {
    const found = this.lookUp(key);
    if (found) return found.value;
    if (Object.hasOwn(this.environment, key)) return this.environment[key];
    const isObject =
      key !== owner.key &&
      [...this.newestFirst.keys()].some((other) => other.startsWith(`${key}.`));
    if (isObject) refuse(owner, `\${${key}} is an object; refer to its values one by one`);
    return optional ? undefined : refuse(owner, `\${${key}} is not set, or leads back here`);
  }
}

function join(values: Value[], separator: string, owner: Assignment): string {
  const texts = values.filter((value) => typeof value === 'string');
  if (texts.reduce((sum, text) => sum + text.length, 0) > MAX_LENGTH)
    refuse(owner, `the value is over ${MAX_LENGTH} characters`);
  return texts.join(separator);
}

function refuse({ source }: Assignment, problem: string): never {
  throw new UserError(`${source}: ${problem}.`);
}
