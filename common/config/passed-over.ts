// Settings that an operator wrote, but that lie where they are not read.
import { readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../errors.js';
import { configurationDirectory, rivalDirectories, sparkHome } from './paths.js';
import { readSettingsFile } from './settings-file.js';
import { LINE_BREAK, readTextFile } from './text-file.js';

const KEY_FILES = ['spark.conf', 'spark-defaults.conf', 'spark-env.sh'];
/** Keep in step with has_settings in deploy/sbin/lib/environment.sh. */
const OTHER_FILES = /^(workers|slaves|.*\.(xml|properties))$/;
/** For these, another value in the folder that is read is no sign that the operator chose it. */
const GUARDS = /^spark\.(authenticate|ssl|acls|network\.crypto)\b/;
const NEAR_MISS = /^spark[-_. ]?(defaults?|env)([-_.](conf|config|cfg|properties|sh))?(\.txt)?$/i;
const MAX_NAMED = 5;

/** Throws if the configuration folder cannot be read, or a rival folder has settings that it lacks. */
export function refusePassedOver(environment: NodeJS.ProcessEnv = process.env): void {
  const chosen = configurationDirectory(environment);
  const names = namesIn(chosen);
  const rivals = rivalDirectories(environment);
  // Spark from PyPI has no conf folder, and images name it all the same.
  const mayBeAbsent = [...rivals, join(sparkHome(environment) ?? '', 'conf')].includes(chosen);
  if (!names && !mayBeAbsent) {
    throw new UserError(
      `SPARK_CONF_DIR is ${chosen}, which does not exist, so no settings would be read. Correct it, or create the folder.`,
    );
  }
  for (const rival of rivals) {
    const theirs = readableNamesIn(rival);
    if (theirs.length === 0 || (names && realpathSync(rival) === realpathSync(chosen))) continue;
    const ours = keysIn(chosen, names ?? [], environment);
    const lost = [
      ...[...keysIn(rival, theirs, environment)]
        .filter(([key, value]) => !ours.has(key) || (GUARDS.test(key) && ours.get(key) !== value))
        .map(([key]) => key),
      ...theirs.filter((name) => OTHER_FILES.test(name) && !names?.includes(name)),
    ];
    if (lost.length === 0) continue;
    const more = lost.length > MAX_NAMED ? ` and ${lost.length - MAX_NAMED} more` : '';
    throw new UserError(
      `The settings are read from ${chosen}, so these in ${rival} would be passed over: ${lost.slice(0, MAX_NAMED).join(', ')}${more}. Copy them, or name the folder that you mean with a line SPARK_CONF_DIR=FOLDER in ${join(chosen, 'spark-env.sh')}.`,
    );
  }
}

/** Files that look meant as settings, but whose names keep them from being read. */
export function misnamedFiles(environment: NodeJS.ProcessEnv = process.env): string[] {
  const folder = configurationDirectory(environment);
  const names = readableNamesIn(folder);
  return names.flatMap((name) => {
    const meant = /env/i.test(name) ? 'spark-env.sh' : 'spark-defaults.conf';
    if (names.includes(meant)) return [];
    const isMeant =
      NEAR_MISS.test(name) ||
      (name === `${meant}.template` && /^[ \t]*(export +)?spark[._]/im.test(textOf(folder, name)));
    return isMeant ? [`${join(folder, name)} is not read. Name it ${meant}.`] : [];
  });
}

/** Undefined if there is no such folder. */
function namesIn(folder: string): string[] | undefined {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new UserError(
      `Cannot read the configuration folder (${messageOf(error)}). Let this user read it, or name another in SPARK_CONF_DIR.`,
    );
  }
}

/** What is closed to this user was not meant for it. */
function readableNamesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function textOf(folder: string, name: string): string {
  try {
    return readTextFile(join(folder, name));
  } catch {
    return '';
  }
}

/** Keys and variables alike. A file that cannot be read counts as one key, by its name. */
function keysIn(
  folder: string,
  names: string[],
  environment: NodeJS.ProcessEnv,
): Map<string, string> {
  const pairs = KEY_FILES.filter((name) => names.includes(name)).flatMap((name) => {
    const path = join(folder, name);
    try {
      const entries = name.endsWith('.sh')
        ? assignmentsIn(path)
        : readSettingsFile(path, environment);
      return entries;
    } catch {
      return [{ key: name, value: '' }];
    }
  });
  return new Map(pairs.map(({ key, value }) => [key, value]));
}

/** Without running the file. The `-D` options inside a value count as keys too. */
function assignmentsIn(path: string): { key: string; value: string }[] {
  return readTextFile(path)
    .split(LINE_BREAK)
    .flatMap((line) => [
      ...line
        .replace(/(^|\s)#.*/, '')
        .matchAll(/(?:\b([A-Z_][A-Z\d_]*)=|-D(spark\.[\w.]+)=([^\s"']*))/g),
    ])
    .map(([, variable, key, value = '']) => ({ key: (variable ?? key)!, value }));
}
