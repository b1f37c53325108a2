import { join } from 'node:path';
import { isPresent } from '../is-present.js';
import { type Property, scanProperties } from './properties.js';
import type { Owner } from './setting.js';
import type { Entry } from './settings.js';
import { readTextFile } from './text-file.js';

/** The class whose logger an operator would have tuned for each process. */
const CLASSES: Partial<Record<Owner, string>> = {
  master: 'org.apache.spark.deploy.master.Master',
  worker: 'org.apache.spark.deploy.worker.Worker',
  'shuffle-service': 'org.apache.spark.deploy.ExternalShuffleService',
};
const FILE_OPTION = /^log4j2?\.configuration(File)?$/;
const ROOT_LOGGER = /^(rootLogger(\.level)?|log4j\.root(Category|Logger))$/;
const LEVELS = new Map([
  ...['trace', 'debug', 'info', 'warn', 'error', 'fatal'].map((level) => [level, level] as const),
  ['all', 'trace'],
  ['off', 'silent'],
]);

export interface Log4jContext {
  owner: Owner;
  directory: string;
  /** The `-D` options. */
  system: readonly Entry[];
  environment: NodeJS.ProcessEnv;
}

/** The level of the most specific logger that covers this process, if a log4j file sets one. */
export function log4jEntries(context: Log4jContext): Entry[] {
  const path = findFile(context);
  if (!path) return [];
  const properties = scanProperties(readTextFile(path), path);
  const values = new Map(properties.map(({ key, value }) => [key, value.trim()]));
  const className = CLASSES[context.owner] ?? 'org.apache.spark';
  return properties
    .flatMap((property) => {
      const logger = loggerOf(property, values);
      if (logger === undefined || (logger && !`${className}.`.startsWith(`${logger}.`))) return [];
      const [word = ''] = substitute(property.value, values, context).split(/[,#]/);
      const value = LEVELS.get(word.trim().toLowerCase());
      return value ? [{ logger, value, source: `${path}:${property.line}` }] : [];
    })
    .sort((one, other) => one.logger.length - other.logger.length)
    .slice(-1)
    .map(({ value, source }) => ({ key: 'spark.hearth.log.level', value, source }));
}

function findFile({ directory, system }: Log4jContext): string | undefined {
  const named = system.findLast(({ key }) => FILE_OPTION.test(key))?.value;
  const path = named?.replace(/^file:(\/\/)?/, '');
  return [
    ...(path?.endsWith('.properties') ? [path, join(directory, path)] : []),
    join(directory, 'log4j2.properties'),
    join(directory, 'log4j.properties'),
  ].find((candidate) => isPresent(candidate));
}

/** The logger whose level this property sets; the root's name is empty. */
function loggerOf({ key }: Property, values: Map<string, string>): string | undefined {
  if (ROOT_LOGGER.test(key)) return '';
  const id = /^logger\.([^.]+)(\.level)?$/.exec(key)?.[1];
  if (id) return values.get(`logger.${id}.name`);
  return /^log4j\.(?:logger|category)\.(.+)$/.exec(key)?.[1];
}

/** log4j's `${name}`, `${sys:name}` and `${env:NAME}`, each with an optional `:-default`. */
function substitute(text: string, values: Map<string, string>, context: Log4jContext): string {
  return text.replace(
    /\$\{(?:(sys|env):)?([^{}:]+)(?::-([^{}]*))?\}/g,
    (whole, prefix: string | undefined, name: string, fallback: string | undefined) =>
      (prefix === 'env'
        ? context.environment[name]
        : context.system.findLast(({ key }) => key === name)?.value) ??
      values.get(`property.${name}`) ??
      values.get(name) ??
      fallback ??
      whole,
  );
}
