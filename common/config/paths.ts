import { accessSync, constants, lstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { meansAbsent } from '../is-present.js';
import { packageRoot } from '../package.js';

/** The Spark installation that executors run, if one is named. */
export function sparkHome(environment: NodeJS.ProcessEnv = process.env): string | undefined {
  return environment.SPARK_HOME ? resolve(environment.SPARK_HOME) : undefined;
}

/** SPARK_CONF_DIR, else Spark's own conf folder, else Hearth's. It need not exist. */
export function configurationDirectory(environment: NodeJS.ProcessEnv = process.env): string {
  if (environment.SPARK_CONF_DIR) return resolve(environment.SPARK_CONF_DIR);
  return join(sparkHome(environment) ?? join(packageRoot, 'deploy'), 'conf');
}

/**
 * The folders between which a choice was made for the operator: none if SPARK_CONF_DIR was given.
 * The scripts always set that variable, and mark a choice of theirs with HEARTH_OWN_CONF_DIR.
 */
export function rivalDirectories(environment: NodeJS.ProcessEnv = process.env): string[] {
  const own = environment.SPARK_CONF_DIR
    ? environment.HEARTH_OWN_CONF_DIR
    : join(packageRoot, 'deploy/conf');
  const home = sparkHome(environment);
  const rivals = own ? [resolve(own), ...(home ? [join(home, 'conf')] : [])] : [];
  // The mark is inherited, as from the Docker image, so it may be older than SPARK_CONF_DIR.
  return rivals.includes(configurationDirectory(environment)) ? rivals : [];
}

/** Whether nothing in the folder can be seen, though it may be there. */
export function isClosed(folder: string): boolean {
  try {
    accessSync(folder, constants.X_OK);
    return false;
  } catch (error) {
    return !meansAbsent(error);
  }
}

/** A dangling link or a closed folder is no proof of absence, and reading it names the fault. */
export function mayExist(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return true;
  }
}
