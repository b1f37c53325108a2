import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../common/errors.js';
import type { SparkInstallation } from '../proto/gen/hearth/v1/resources.js';
import {
  APPLICATION_DESCRIPTION,
  type ClassUids,
  fingerprintOf,
  PROFILE_CLASSES,
  PROTOCOL_CLASSES,
  TASK_CLASSES,
  taskFingerprintOf,
} from './deploy/classes.js';
import { type ClassFile, parseClassFile } from './jar/class-file.js';
import { readJarEntries } from './jar/jar-file.js';
import { serialVersionUid } from './jar/serial-version-uid.js';
import { isAtLeast, OLDEST_RELEASE } from './releases/differences.js';
import { registersProfile } from './releases/older-messages.js';
import { witnessesFor } from './releases/published.js';

const CORE_JAR = /^spark-core_(\d+\.\d+)-(\d+\.\d+.*?)(?<!-tests|-sources)\.jar$/;
const SCALA_JAR = /^scala-library(-.*)?\.jar$/;
const WITNESS_JAR = /^spark-(core|catalyst|sql)_.*(?<!-tests|-sources)\.jar$/;
const LAUNCHER_JAR = /^spark-launcher_.*(?<!-tests|-sources)\.jar$/;

/** Reads a Spark's release and class UIDs from its jars. `isDefault` is left to the caller. */
export async function inspectInstallation(home: string): Promise<SparkInstallation> {
  const jars = await listJars(home);
  const coreJar = onlyJar(home, jars, CORE_JAR, 'spark-core');
  const [, scalaVersion = '', version = ''] = CORE_JAR.exec(coreJar)!;
  if (!isAtLeast(version, OLDEST_RELEASE)) {
    throw new UserError(
      `${home} is Spark ${version}, but Hearth needs Spark ${OLDEST_RELEASE} or later.`,
    );
  }

  const scalaJar = onlyJar(home, jars, SCALA_JAR, 'scala-library');
  const [description] = await readClasses(home, coreJar, [APPLICATION_DESCRIPTION]);
  const names = PROTOCOL_CLASSES.filter(
    (name) => registersProfile(description!) || !PROFILE_CLASSES.includes(name),
  );
  const inScala = (name: string): boolean => name.startsWith('scala.');
  const classes = await Promise.all([
    readClasses(home, scalaJar, names.filter(inScala)),
    readClasses(
      home,
      coreJar,
      names.filter((name) => !inScala(name)),
    ),
    findClasses(home, coreJar, TASK_CLASSES),
  ]);
  const classUids = uidsOf(classes.flat());
  const witnesses = witnessesFor(classUids);
  for (const jar of witnesses.length > 0 ? jars.filter((name) => WITNESS_JAR.test(name)) : [])
    Object.assign(classUids, uidsOf(await findClasses(home, jar, witnesses)));

  const fingerprint = fingerprintOf(classUids);
  const taskFingerprint = taskFingerprintOf(classUids);
  return { version, scalaVersion, home, fingerprint, taskFingerprint, classUids, isDefault: false };
}

/** The `--add-opens` and other JVM flags that this Spark's launcher gives a driver, from 3.3 on. */
export async function javaModuleOptions(home: string): Promise<string[]> {
  const jar = onlyJar(home, await listJars(home), LAUNCHER_JAR, 'spark-launcher');
  const [options] = await findClasses(home, jar, ['org.apache.spark.launcher.JavaModuleOptions']);
  return options?.literals.filter((literal) => literal.startsWith('-')) ?? [];
}

function uidsOf(classes: ClassFile[]): ClassUids {
  return Object.fromEntries(classes.map((file) => [file.name, String(serialVersionUid(file))]));
}

async function listJars(home: string): Promise<string[]> {
  try {
    return await readdir(join(home, 'jars'));
  } catch (error) {
    throw notSpark(home, `its jars folder cannot be read (${codeOf(error)})`);
  }
}

function onlyJar(home: string, jars: string[], pattern: RegExp, label: string): string {
  const found = jars.filter((name) => pattern.test(name));
  if (found.length === 0) throw notSpark(home, `it has no ${label} jar`);
  if (found.length > 1)
    throw new UserError(`${join(home, 'jars')} holds ${found.join(' and ')}. Keep only one.`);
  return found[0]!;
}

function notSpark(home: string, cause: string): UserError {
  return new UserError(
    `${home} is not a Spark installation: ${cause}. SPARK_HOME and spark.hearth.sparkHomes name folders that hold Spark's jars/.`,
  );
}

async function readClasses(home: string, jar: string, names: string[]): Promise<ClassFile[]> {
  const classes = await findClasses(home, jar, names);
  const lacking = names.find((name) => classes.every((file) => file.name !== name));
  if (lacking) throw unusable(home, jar, `it lacks ${entryName(lacking)}`);
  return classes;
}

/** Those of them that the jar has. */
async function findClasses(home: string, jar: string, names: string[]): Promise<ClassFile[]> {
  try {
    const entries = await readJarEntries(join(home, 'jars', jar), names.map(entryName));
    return [...entries.values()].map(parseClassFile);
  } catch (cause) {
    throw unusable(home, jar, messageOf(cause));
  }
}

function entryName(className: string): string {
  return `${className.replaceAll('.', '/')}.class`;
}

function unusable(home: string, jar: string, cause: string): UserError {
  return new UserError(
    `Cannot use ${join(home, 'jars', jar)}: ${cause}. Install that Spark again.`,
  );
}
