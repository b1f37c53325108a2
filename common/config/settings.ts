import { UserError } from '../errors.js';
import {
  declarationOf,
  declarations,
  declaredKey,
  namesOf,
  type ParsedValue,
  type SettingKey,
  type SettingValue,
  wildcardPart,
} from './catalogue.js';
import { maskSecrets } from './redaction.js';
import type { Owner, Setting } from './setting.js';
import type { ValueType } from './value-types.js';

/** A value, and where it was set. */
export interface Entry {
  key: string;
  value: string;
  /** "conf/spark-defaults.conf:12", "SPARK_WORKER_CORES", "--cores". */
  source: string;
  /** The value before its `${…}` references were replaced, if it had any. */
  written?: string;
}

const MAX_QUOTED_LENGTH = 200;

/** The settings of one process. Times read as milliseconds and sizes as bytes. */
export class Settings {
  private readonly byKey: Map<string, Entry>;

  /** A later entry overrides an earlier one of the same key. */
  constructor(entries: Iterable<Entry> = []) {
    this.byKey = new Map([...entries].map((entry) => [entry.key, entry]));
  }

  static of(values: Record<string, string | number | boolean>, source = 'code'): Settings {
    return new Settings().with(values, source);
  }

  with(values: Record<string, string | number | boolean>, source = 'code'): Settings {
    const added = Object.entries(values).map(([key, value]) => ({
      key,
      value: String(value),
      source,
    }));
    return new Settings([...this.byKey.values(), ...added]);
  }

  get<K extends SettingKey>(key: K): SettingValue<K> {
    return this.read(key) as SettingValue<K>;
  }

  /** For a key with a `*`: each value that is set, by the name standing in for the `*`. */
  getAll<K extends SettingKey>(pattern: K): Map<string, ParsedValue<K>> {
    const found = new Map<string, ParsedValue<K>>();
    for (const entry of this.byKey.values()) {
      const name = wildcardPart(pattern, entry.key);
      if (name) found.set(name, parse(declarations[pattern]!, entry) as ParsedValue<K>);
    }
    return found;
  }

  /** What sets this key, under any of its names. Works for undeclared keys too. */
  entry(key: string): Entry | undefined {
    return namesOf(key)
      .map((name) => this.byKey.get(name))
      .find((entry) => entry !== undefined);
  }

  isSet(key: SettingKey): boolean {
    return this.entry(key) !== undefined;
  }

  /** All that is set, secrets included. */
  entries(): Entry[] {
    return [...this.byKey.values()];
  }

  /** Throws for the first value in force that this owner would read and could not use. */
  validate(owner: Owner): void {
    for (const entry of this.byKey.values()) {
      const setting = declarationOf(entry.key);
      if (setting?.owners.includes(owner) && !this.isSuperseded(entry)) parse(setting, entry);
    }
  }

  /** Whether the entry has a former name, and a newer name is set too. */
  isSuperseded(entry: Entry): boolean {
    const winner = this.entry(declaredKey(entry.key) ?? entry.key);
    return winner !== undefined && winner.key !== entry.key;
  }

  private read(key: string): unknown {
    const setting = declarations[key]!;
    const entry = this.entry(key);
    if (entry) return parse(setting, entry);
    if (setting.default !== undefined) return setting.type.parse(setting.default);
    return setting.fallback === undefined ? undefined : this.read(setting.fallback);
  }
}

function parse({ type }: Setting, entry: Entry): unknown {
  const parsed = type.parse(entry.value);
  if (parsed !== undefined) return parsed;
  throw new UserError(`${entry.source}: ${describeBadValue(type, entry)}`);
}

/** Quotes the value as written, as a reference may have brought in a secret. */
export function describeBadValue(type: ValueType<unknown>, entry: Entry): string {
  const { key, value, written = value } = entry;
  const shown = JSON.stringify(maskSecrets(key, written).slice(0, MAX_QUOTED_LENGTH));
  const hint = /\s#/.test(written)
    ? ' A comment after a value becomes part of it: move the comment to a line of its own.'
    : value.includes('${')
      ? ' What it refers to is not set.'
      : '';
  return `${key} is ${shown}, but must be ${type.expects}.${hint}`;
}
