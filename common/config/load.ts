import { join } from 'node:path';
import { UserError } from '../errors.js';
import {
  declarationOf,
  declarations,
  declaredKey,
  type SettingKey,
  twinKeys,
} from './catalogue.js';
import { systemProperties } from './java-options.js';
import { log4jEntries } from './log4j.js';
import { configurationDirectory, isClosed, mayExist } from './paths.js';
import { referenceResolver } from './references.js';
import type { Owner } from './setting.js';
import { readSettingsFile } from './settings-file.js';
import { type Entry, Settings } from './settings.js';

export interface SettingSources {
  /** Decides which SPARK_*_OPTS variable applies, and whose keys are checked at once. */
  owner: Owner;
  /** Replaces spark-defaults.conf. */
  propertiesFile?: string;
  /** The words after each `--conf`. */
  conf?: readonly string[];
  /** Flags that stand for a key, such as `{ '--cores': ['spark.hearth.worker.cores', '4'] }`. */
  flags?: Record<string, readonly [SettingKey, string | undefined]>;
  environment?: NodeJS.ProcessEnv;
}

/** The variables whose `-D` options each process reads, the weakest first. */
export const OPTION_VARIABLES: Record<Owner, readonly string[]> = {
  master: ['SPARK_JAVA_OPTS', 'SPARK_DAEMON_JAVA_OPTS', 'SPARK_MASTER_OPTS'],
  worker: ['SPARK_JAVA_OPTS', 'SPARK_DAEMON_JAVA_OPTS', 'SPARK_WORKER_OPTS'],
  'shuffle-service': ['SPARK_JAVA_OPTS', 'SPARK_DAEMON_JAVA_OPTS', 'SPARK_SHUFFLE_OPTS'],
  sdk: ['SPARK_JAVA_OPTS', 'SPARK_SUBMIT_OPTS'],
  cli: ['SPARK_JAVA_OPTS', 'SPARK_SUBMIT_OPTS'],
};

/** Reads every source, and throws if a key that this process owns has an unusable value. */
export function loadSettings(sources: SettingSources): Settings {
  const entries = collectEntries(sources).map(underOwnKey);
  const resolve = referenceResolver(entries, sources.environment ?? process.env);
  const inForce = new Settings(entries).entries().filter(({ key }) => key.startsWith('spark.'));
  // Spark resolves the references in its own keys, where and when it reads them.
  const settings = new Settings(
    inForce.map((entry) => (declarationOf(entry.key) ? resolve(entry) : entry)),
  );
  settings.validate(sources.owner);
  return withLogFormat(settings);
}

/** A setting and its twin are one, so the stronger source wins whichever name it uses. */
function underOwnKey(entry: Entry): Entry {
  const key = declaredKey(entry.key) ?? '';
  return twinKeys.get(key) === entry.key ? { ...entry, key } : entry;
}

function withLogFormat(settings: Settings): Settings {
  const key = 'spark.log.structuredLogging.enabled';
  if (!settings.isSet(key) || settings.isSet('spark.hearth.log.format')) return settings;
  return settings.with({ 'spark.hearth.log.format': settings.get(key) ? 'json' : 'text' }, key);
}

/** Everything that the sources say, as written, the weakest first. */
export function collectEntries(
  { owner, propertiesFile, conf = [], flags = {}, environment = process.env }: SettingSources,
  optionVariables = OPTION_VARIABLES[owner],
): Entry[] {
  const directory = configurationDirectory(environment);
  // A client's user may well be kept out of the daemons' folder. Its command has warned of that.
  const skipsFolder = (owner === 'cli' || owner === 'sdk') && isClosed(directory);
  const defaults = skipsFolder ? [] : defaultFiles(directory);
  const files = propertiesFile === undefined ? defaults : [propertiesFile];
  const system = optionVariables.flatMap((source) =>
    systemProperties(environment[source] ?? '', source).map(([key, value]) => ({
      key,
      value,
      source,
    })),
  );
  return [
    ...(skipsFolder ? [] : log4jEntries({ owner, directory, system, environment })),
    ...files.flatMap((path) => readSettingsFile(path, environment)),
    ...system,
    ...variableEntries(environment),
    ...conf.map(confEntry),
    ...Object.entries(flags).flatMap(([source, [key, value]]) =>
      value === undefined ? [] : [{ key, value, source }],
    ),
  ];
}

function defaultFiles(directory: string): string[] {
  return ['spark.conf', 'spark-defaults.conf']
    .map((name) => join(directory, name))
    .filter(mayExist);
}

function variableEntries(environment: NodeJS.ProcessEnv): Entry[] {
  return Object.entries(declarations).flatMap(([key, { variables = [] }]) =>
    variables.toReversed().flatMap((source) => {
      const value = environment[source]?.trim();
      return value && !isInjectedPort(source, value) ? [{ key, value, source }] : [];
    }),
  );
}

/** Kubernetes sets SPARK_MASTER_PORT=tcp://… in every pod once a service is named spark-master. */
function isInjectedPort(name: string, value: string): boolean {
  return name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value);
}

/** Reads the word after a `--conf`. */
export function confEntry(pair: string): Entry {
  const at = pair.indexOf('=');
  const key = pair.slice(0, Math.max(at, 0)).trim();
  if (key === '') throw new UserError('--conf takes KEY=VALUE, as in --conf spark.cores.max=4.');
  return { key, value: pair.slice(at + 1), source: '--conf' };
}
