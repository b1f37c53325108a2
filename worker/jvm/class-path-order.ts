import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { isPresent } from '../../common/is-present.js';

const MAX_FILES = 1000;

/**
 * Whether a class path entry can go behind Spark's jars, as an archive demands, with no lookup
 * finding anything else for it. `jarResources` names all that the jars hold besides classes, and
 * the logging classes that they hold twice.
 */
export function canFollowJars(
  entry: string,
  workingDir: string,
  jarResources: Set<string>,
): boolean {
  // A wildcard is expanded once, as the JVM starts. Spark 4 sends one that matches nothing.
  if (entry.endsWith('*')) return !isPresent(resolve(workingDir, entry.slice(0, -1)));
  // An executor fetches files into its working directory later on.
  if (!isAbsolute(entry)) return false;
  if (!isPresent(entry)) return true;
  if (isSparksLoggingApi(entry))
    return ![...jarResources].some((name) => /^org\/slf4j\/.*\.class$/.test(name));
  const names = filesUnder(entry);
  return names?.every((name) => !name.endsWith('.class') && !jarResources.has(name)) ?? false;
}

/** It is among the jars too, so its place matters only if another of them has the same classes. */
function isSparksLoggingApi(entry: string): boolean {
  return (
    basename(entry).startsWith('slf4j-api-') &&
    readdirSync(dirname(entry)).some((name) => name.startsWith('spark-core_'))
  );
}

/** Undefined for a jar, and for a folder that is unreadable or too large to check at each launch. */
function filesUnder(folder: string): string[] | undefined {
  const files: string[] = [];
  const folders = [''];
  try {
    for (const parent of folders) {
      for (const name of readdirSync(join(folder, parent))) {
        const stats = statSync(join(folder, parent, name), { throwIfNoEntry: false });
        (stats?.isDirectory() ? folders : files).push(join(parent, name));
        if (files.length + folders.length > MAX_FILES) return undefined;
      }
    }
    return files;
  } catch {
    return undefined;
  }
}
