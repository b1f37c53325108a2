// What follows from the classes that a driver has shown.
import type {
  SparkDriverClasses,
  SparkInstallation,
  SparkRequirement,
} from '../../../proto/gen/hearth/v1/resources.js';
import {
  agree,
  type ClassUids,
  TASK_CLASSES,
  taskFingerprintOf,
} from '../../../spark/deploy/classes.js';
import type { JvmCommand } from '../../../spark/deploy/incoming.js';
import { hasPublishedTasks, publishedReleasesWith } from '../../../spark/releases/published.js';
import { VERSION_PROPERTY, VERSION_VARIABLE } from '../spark-submission.js';

const FULL_VERSION = /^\d+\.\d+\.\d/;

export function namedVersion({ environment }: JvmCommand): string {
  return environment[VERSION_VARIABLE]?.trim() ?? '';
}

function showsTasks(shown: ClassUids): boolean {
  return TASK_CLASSES.every((name) => name in shown);
}

/** Undefined for a driver that did not show its task classes. */
export function describeClasses(
  shown: ClassUids,
  command: JvmCommand,
  known: SparkInstallation[],
): SparkDriverClasses | undefined {
  if (!showsTasks(shown)) return undefined;
  const taskFingerprint = taskFingerprintOf(shown);
  const compatible = known.filter((spark) => spark.taskFingerprint === taskFingerprint);
  const own = compatible.filter((spark) => agree(shown, spark.classUids));
  const versions = [...publishedReleasesWith(shown), ...own.map((spark) => spark.version)];
  // Classes that no Spark has may be an application's patches, which it gives its executors too.
  const mayBePatched =
    compatible.length === 0 &&
    !hasPublishedTasks(shown) &&
    (command.classPath.length > 0 ||
      command.javaOptions.some((option) => option.startsWith('-javaagent')) ||
      FULL_VERSION.test(namedVersion(command)));
  return { taskFingerprint: mayBePatched ? '' : taskFingerprint, versions: [...new Set(versions)] };
}

/** What a driver's user must be told of the release that its executors got, if anything. */
export function releaseWarning(
  shown: ClassUids,
  wanted: SparkRequirement,
  version: string,
  known: SparkInstallation[],
): string | undefined {
  const executors = `Its executors run Spark ${version}`;
  if (!wanted.driver) {
    if (FULL_VERSION.test(wanted.version)) return undefined;
    return `The master could not learn this driver's release. ${executors}; if that is wrong, name the version in ${VERSION_PROPERTY}.`;
  }
  const { versions, taskFingerprint } = wanted.driver;
  const builds = known.filter(
    (spark) => spark.version === version && spark.fingerprint === wanted.fingerprint,
  );
  const checked = builds.filter((spark) => spark.taskFingerprint);
  const isOwn =
    checked.length > 0
      ? checked.some((spark) => agree(shown, spark.classUids))
      : versions.includes(version);
  if (isOwn) return undefined;

  const driver = versions.length > 0 ? `Spark ${versions.join(' or ')}` : 'another build of Spark';
  const outlook =
    taskFingerprint && checked.length > 0
      ? ', which is compatible: it has the same task classes. An operation that changed between the two can still fail with an InvalidClassException'
      : ', which may not be able to run its tasks';
  return `This driver is ${driver}. ${executors}${outlook}. To rule that out, add the driver's release to spark.hearth.sparkHomes on the workers.`;
}
