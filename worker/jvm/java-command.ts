import { existsSync } from 'node:fs';
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path';
import { splitJavaOptions } from '../../common/config/java-options.js';
import { LINE_BREAK, readTextFile } from '../../common/config/text-file.js';
import { messageOf, UserError } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import type { JvmOptions } from '../../proto/gen/hearth/v1/launch.js';
import { findProgram, isExecutable } from '../disk/files.js';
import { brokenWorker } from '../launch/launch-error.js';
import { jarPaths } from './stamps.js';

type Environment = Record<string, string>;

/** A JVM up to its main class, in the parts that a class-data archive rearranges. */
export interface JavaCommand {
  java: string;
  sparkHome: string;
  /** The class path before and after Spark's own jars. */
  beforeJars: string[];
  afterJars: string[];
  options: string[];
  memoryMib: number;
  environment: Environment;
}

export interface JavaRequest {
  sparkHome: string;
  jvm: JvmOptions;
  memoryMib: number;
  /** The application's variables. */
  given: Environment;
  /** The child's working directory. */
  folder: string;
}

const LIBRARY_PATH = process.platform === 'darwin' ? 'DYLD_LIBRARY_PATH' : 'LD_LIBRARY_PATH';

/** What Spark's launcher would build, without starting a JVM to ask it. */
export function javaCommand({
  sparkHome,
  jvm,
  memoryMib,
  given,
  folder,
}: JavaRequest): JavaCommand {
  const variable = (name: string): string => given[name] || process.env[name] || '';
  const confDir = confDirOf(sparkHome, given);
  const inherited = [given, process.env].map((each) => each[LIBRARY_PATH] ?? '');
  const libraryPath = pathEntries([...jvm.libraryPath, ...inherited]).join(delimiter);
  return {
    java: findJava(given.JAVA_HOME, folder),
    sparkHome,
    beforeJars: pathEntries([...jvm.classPath, confDir, ...leadingJars(sparkHome)]),
    afterJars: pathEntries(
      ['HADOOP_CONF_DIR', 'YARN_CONF_DIR', 'SPARK_DIST_CLASSPATH'].map(variable),
    ),
    options: [...siteOptions(confDir), `-Xmx${memoryMib}M`, ...jvm.javaOptions],
    memoryMib,
    environment: {
      SPARK_HOME: given.SPARK_HOME ?? sparkHome,
      ...(jvm.libraryPath.length > 0 && { [LIBRARY_PATH]: libraryPath }),
    },
  };
}

export function confDirOf(sparkHome: string, given: Environment): string {
  const named = given.SPARK_CONF_DIR || process.env.SPARK_CONF_DIR;
  return named ? resolve(named) : join(sparkHome, 'conf');
}

/** From Spark 4, its logging API comes before any jar that bundles another version of it. */
function leadingJars(sparkHome: string): string[] {
  const jars = jarPaths(sparkHome);
  if (jars.some((jar) => /^spark-core_[\d.]+-[23]\./.test(basename(jar)))) return [];
  return jars.filter((jar) => basename(jar).startsWith('slf4j-api-'));
}

export function jarsOf(sparkHome: string): string {
  return join(sparkHome, 'jars', '*');
}

export function javaWords({
  java,
  sparkHome,
  beforeJars,
  afterJars,
  options,
}: JavaCommand): string[] {
  const classPath = new Set([...beforeJars, jarsOf(sparkHome), ...afterJars]);
  return [java, '-cp', [...classPath].map(markFolder).join(delimiter), ...options];
}

/** Code that builds URLs from the class path takes an entry without the slash for a jar. */
function markFolder(entry: string): string {
  const isFolder = isAbsolute(entry) && existsSync(`${entry}/`);
  return isFolder && !entry.endsWith('/') ? `${entry}/` : entry;
}

/** Parts `-Dspark.*` options from the others. */
export function extractSparkProperties(javaOptions: string[]): {
  properties: Record<string, string>;
  others: string[];
} {
  const properties: Record<string, string> = {};
  const others = javaOptions.filter((option) => {
    const [, key, value = ''] = /^-D(spark\.[^=]+)=?(.*)$/s.exec(option) ?? [];
    if (key) properties[key] = value;
    return !key;
  });
  return { properties, others };
}

function pathEntries(paths: string[]): string[] {
  return paths.flatMap((path) => path.split(delimiter)).filter(Boolean);
}

export function findJava(requestedHome: string | undefined, folder: string): string {
  if (requestedHome) {
    const java = resolve(folder, requestedHome, 'bin', 'java');
    if (isExecutable(java)) return java;
    throw new UserError(
      `The application sets JAVA_HOME, but this worker has no ${java}. Correct spark.executorEnv.JAVA_HOME, or unset it.`,
    );
  }
  const { JAVA_HOME: home, PATH: searchPath } = process.env;
  const java = findProgram(home ? resolve(home, 'bin', 'java') : 'java', searchPath);
  if (java) return java;
  const cause = home
    ? `JAVA_HOME is ${home}, which has no bin/java`
    : 'JAVA_HOME is unset and none is on its PATH';
  throw brokenWorker(
    `The worker finds no Java: ${cause}. Install Java, and set JAVA_HOME for the worker.`,
  );
}

function siteOptions(confDir: string): string[] {
  const path = join(confDir, 'java-opts');
  try {
    const lines = isPresent(path) ? readTextFile(path).split(LINE_BREAK) : [];
    return lines.flatMap((line) => splitJavaOptions(line, path));
  } catch (error) {
    // An application can name a configuration directory of its own, so only a failing host is blamed.
    throw new UserError(`Cannot use ${path}: ${messageOf(error)}`, 'invalid', { cause: error });
  }
}
