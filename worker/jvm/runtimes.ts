import { existsSync, mkdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { isOfRelease } from '../../common/spark-version.js';
import { traitsOf } from '../../spark/releases/differences.js';
import { findProgram, isExecutable, readIfPresent } from '../disk/files.js';
import { brokenWorker } from '../launch/launch-error.js';

type Environment = Record<string, string>;

/** The Java and Python that the settings name for one installation, as absolute paths. */
interface Runtime {
  javaHome?: string;
  python?: string;
}

const JAVA_KEY = 'spark.hearth.release.*.javaHome';
const PYTHON_KEY = 'spark.hearth.release.*.python';
/** What a driver tells its executors to run, unless PYSPARK_PYTHON is set: the first up to 3.0. */
const PYTHON_NAMES = ['python', 'python3'];
const LONG_TERM_JAVAS = [8, 11, 17, 21];

/** Throws for a Java or Python that is named but is not there. */
function runtimeFor(version: string, settings: Settings): Runtime {
  const named = (
    pattern: typeof JAVA_KEY | typeof PYTHON_KEY,
    locate: (value: string) => string | undefined,
    lack: string,
  ): string | undefined => {
    const [closest] = [...settings.getAll(pattern)]
      .filter(([release]) => isOfRelease(version, release))
      .sort(([a], [b]) => b.length - a.length);
    if (!closest) return undefined;
    const [key, value] = [pattern.replace('*', closest[0]), closest[1]];
    const path = locate(value);
    if (path) return path;
    throw new UserError(`${settings.entry(key)!.source}: ${key} is ${value}, ${lack}.`);
  };
  return {
    javaHome: named(
      JAVA_KEY,
      (home) => (isExecutable(resolve(home, 'bin', 'java')) ? resolve(home) : undefined),
      'which has no bin/java. Name the folder that JAVA_HOME would',
    ),
    python: named(
      PYTHON_KEY,
      (name) => findProgram(name, process.env.PATH, process.cwd()),
      'which is not a program. Name the interpreter, such as /opt/python3.7/bin/python',
    ),
  };
}

/** Warns of what would otherwise show only as executors that fail. */
export function reviewRuntimes(versions: string[], settings: Settings, log: Logger): void {
  for (const pattern of [JAVA_KEY, PYTHON_KEY] as const) {
    for (const release of settings.getAll(pattern).keys()) {
      if (versions.some((version) => isOfRelease(version, release))) continue;
      log.warn(`${pattern.replace('*', release)} has no effect, as this worker has no such Spark.`);
    }
  }
  for (const version of new Set(versions)) {
    const java = javaVersionIn(runtimeFor(version, settings).javaHome ?? workersJavaHome());
    const { oldest, newest } = traitsOf(version).java;
    if (!(java < oldest || java > newest)) continue;
    const usable = LONG_TERM_JAVAS.filter((each) => each >= oldest && each <= newest);
    const wanted = newest === Infinity ? `${oldest} or later` : usable.join(' or ');
    const key = JAVA_KEY.replace('*', version.split('.', 2).join('.'));
    log.warn(`Spark ${version} needs Java ${wanted}, but would get Java ${java}. Set ${key}.`);
  }
}

/** The variables that give an executor its release's runtime, where its application asks for no other. */
export function executorVariables(
  version: string,
  settings: Settings,
  given: Environment,
  folder: string,
): Environment {
  const { javaHome, python } = runtimeAtLaunch(version, settings);
  return {
    ...(javaHome && !given.JAVA_HOME && { JAVA_HOME: javaHome }),
    ...(python && !given.PATH && { PATH: pathWith(python, process.env.PATH, folder) }),
  };
}

/** A driver's JAVA_HOME and PATH are only those of its submitter's shell, so they give way. */
export function driverVariables(
  version: string,
  settings: Settings,
  given: Environment,
  folder: string,
): Environment {
  const { javaHome, python } = runtimeAtLaunch(version, settings);
  return {
    ...(javaHome && { JAVA_HOME: javaHome }),
    ...(python && { PATH: pathWith(python, given.PATH ?? process.env.PATH, folder) }),
    // By name, as executors run what the driver runs, and other workers may keep it elsewhere.
    ...(python &&
      !given.PYSPARK_PYTHON && {
        PYSPARK_PYTHON: 'python3',
        PYSPARK_DRIVER_PYTHON: given.PYSPARK_DRIVER_PYTHON ?? 'python3',
      }),
  };
}

/** It was there when the worker started, so the worker is at fault. */
export function runtimeAtLaunch(version: string, settings: Settings): Runtime {
  try {
    return runtimeFor(version, settings);
  } catch (error) {
    throw brokenWorker(messageOf(error));
  }
}

/** A search path on which both of Python's usual names mean this interpreter. */
function pathWith(python: string, searchPath: string | undefined, folder: string): string {
  // A virtual environment has both names, and would be lost through a link from outside it.
  const hasBothNames = PYTHON_NAMES.map((name) => join(dirname(python), name)).every(
    (path) => existsSync(path) && realpathSync(path) === realpathSync(python),
  );
  const first = hasBothNames ? dirname(python) : linksTo(python, join(folder, '.python'));
  return [first, searchPath].filter(Boolean).join(delimiter);
}

function linksTo(python: string, folder: string): string {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  for (const name of PYTHON_NAMES) symlinkSync(python, join(folder, name));
  return folder;
}

function workersJavaHome(): string | undefined {
  const { JAVA_HOME: home, PATH: searchPath } = process.env;
  const java = home ? undefined : findProgram('java', searchPath);
  return java ? dirname(dirname(realpathSync(java))) : home;
}

/** NaN if it cannot be told. Java 8 calls itself 1.8. */
function javaVersionIn(home: string | undefined): number {
  const release = (home && readIfPresent(join(home, 'release'))) ?? '';
  return Number(/^JAVA_VERSION="(?:1\.)?(\d+)/m.exec(release)?.[1]);
}
