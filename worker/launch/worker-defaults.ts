import { accessSync, constants } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseProperties } from '../../common/config/properties.js';
import type { Settings } from '../../common/config/settings.js';
import { readTextFile } from '../../common/config/text-file.js';
import { messageOf, UserError } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import type { SubmitOnWorker } from '../../proto/gen/hearth/v1/launch.js';
import { namesCredential } from './credentials.js';
import { type Properties, securityProperties } from './handover.js';
import type { LaunchSite } from './launch-context.js';

type Place = Pick<LaunchSite, 'folder' | 'withheldKeys'> & { confDir: string; settings: Settings };

/** The master has settled these, and a file must not send the driver to run elsewhere. */
const SETTLED = /^spark\.(master|remote|submit\.deployMode|executorEnv\.HEARTH_SPARK_VERSION)$/;

/** The submitted settings, with those that SparkSubmit would read from files on this worker. */
export function withWorkersFiles(
  submitted: Properties,
  { loadDefaults, propertiesFiles, fixedKeys }: SubmitOnWorker,
  { confDir, folder, withheldKeys, settings }: Place,
): Properties {
  const path = join(confDir, 'spark-defaults.conf');
  // The driver gets these in any case, and with paths that hold in its folder.
  const inherited = securityProperties(settings);
  const defaults = loadDefaults && isPresent(path) ? readDefaults(path, settings) : [];
  const entries = [
    ...defaults.filter(([key]) => !(key in inherited)),
    ...propertiesFiles.flatMap((file) => read(resolve(folder, file))),
  ];
  const fixed = new Set(fixedKeys);
  const isWithheld = (key: string, value: string): boolean =>
    withheldKeys !== undefined &&
    (withheldKeys.includes(key) || namesCredential(key, value, settings));
  const usable = entries.filter(
    ([key, value]) =>
      key.startsWith('spark.') && !SETTLED.test(key) && !fixed.has(key) && !isWithheld(key, value),
  );
  return { ...submitted, ...Object.fromEntries(usable) };
}

/** What is left of a value that Spark reads from a file. Line breaks stay. */
export function trimAsSpark(value: string): string {
  const isKept = (unit: string): boolean => unit > ' ' || unit === '\r' || unit === '\n';
  const units = value.split('');
  return value.slice(Math.max(0, units.findIndex(isKept)), units.findLastIndex(isKept) + 1);
}

/** A file that holds a secret is closed to a user's account, which gets the rest from the worker. */
function readDefaults(path: string, settings: Settings): [string, string][] {
  const known = settings.entries().filter(({ source }) => source.startsWith(`${path}:`));
  try {
    if (known.length > 0) accessSync(path, constants.R_OK);
  } catch {
    return known.map(({ key, value }) => [key, trimAsSpark(value)]);
  }
  return read(path);
}

function read(path: string): [string, string][] {
  try {
    const properties = parseProperties(readTextFile(path), path);
    return Object.entries(properties).map(([key, value]) => [key, trimAsSpark(value)]);
  } catch (error) {
    throw new UserError(
      `The worker cannot use the properties file ${path}: ${messageOf(error)}`,
      'invalid',
      { cause: error },
    );
  }
}
