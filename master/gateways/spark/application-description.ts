import { createRedactor } from '../../../common/config/redaction.js';
import { extraMemoryOf, memoryGrowthOf } from '../../../common/config/requested-resources.js';
import { schedulingOf } from '../../../common/config/scheduling.js';
import { Settings } from '../../../common/config/settings.js';
import { overlaid } from '../../../common/memory-parts.js';
import { formatAddress } from '../../../common/net/address.js';
import type { Caller } from '../../../common/security/caller.js';
import { refuseWeakEncryption } from '../../../common/security/refusals.js';
import { ApplicationDescription, type Property } from '../../../proto/gen/hearth/v1/application.js';
import { fingerprintOf } from '../../../spark/deploy/classes.js';
import type { SparkApplication } from '../../../spark/deploy/incoming.js';
import type { GatewayContext } from '../gateway-context.js';
import { propertiesIn } from '../spark-submission.js';
import { type DriverRecord, encodeDriverRecord } from './driver-record.js';
import { describeClasses, namedVersion } from './driver-release.js';

const DEFAULT_EXECUTOR_MEMORY_MIB = 1024;
/** The worker hands its own to an executor, through the environment. */
const SECRET_OPTION = /^-Dspark\.(authenticate\.secret|ssl\.[^=]*Password=)/;

/** Throws a UserError for an application that cannot be run as it asks. */
export function describeApplication(
  application: SparkApplication,
  driver: DriverRecord,
  caller: Caller,
  { master, settings }: GatewayContext,
): ApplicationDescription {
  const { name, maxCores, initialExecutors, uiUrl, executor, command } = application;
  const { environment, mainClass, classPath, libraryPath } = command;
  refuseWeakEncryption(Settings.of(propertiesIn(command.javaOptions), 'the application'));
  const javaOptions = command.javaOptions.filter((option) => !SECRET_OPTION.test(option));
  const jvm = { classPath, libraryPath, javaOptions };
  const submitted = master.driver(environment.HEARTH_DRIVER_ID ?? '');
  // Only this variable follows --proxy-user. The master believes it of a gateway alone.
  const claimed = (!caller.holdsSecret && environment.SPARK_USER) || application.user;
  const wishes = twinsIn(environment);
  const redact = createRedactor(settings);
  const spark = {
    fingerprint: fingerprintOf(driver.uids),
    version: namedVersion(command),
    driver: describeClasses(driver.shown ?? {}, command, master.knownInstallations()),
  };
  const sparkBuild = spark.driver?.taskFingerprint || spark.fingerprint;

  return ApplicationDescription.create({
    name,
    // A cluster-mode driver runs as the worker's user, on behalf of whoever submitted it.
    user: submitted?.user ?? claimed,
    driverId: submitted?.id,
    maxCores,
    initialExecutors,
    uiUrl,
    executor: {
      ...executor,
      memoryMib: executor.memoryMib || DEFAULT_EXECUTOR_MEMORY_MIB,
      extraMemory: overlaid(extraMemoryOf(wishes, 'executor'), executor.extraMemory),
    },
    memoryGrowth: memoryGrowthOf(wishes),
    launch: {
      kind: {
        $case: 'sparkExecutor',
        value: { mainClass, arguments: command.arguments, jvm, sparkBuild },
      },
      environment,
    },
    spark,
    weight: wishes.get('spark.hearth.scheduler.weight'),
    scheduling: schedulingOf(wishes),
    driverAddress: formatAddress(driver.address),
    properties: knownProperties(application).map((property) => ({
      ...property,
      value: redact(property.key, property.value),
    })),
    gatewayState: encodeDriverRecord(driver),
  });
}

/** A driver sends the master none of its own settings, but it does send its executors' variables. */
function twinsIn(environment: Record<string, string>): Settings {
  const entries = Object.entries(environment).map(
    ([name, value]) => [`spark.executorEnv.${name}`, value] as const,
  );
  return Settings.of(Object.fromEntries(entries), "the driver's settings");
}

/** The driver's settings, as far as its registration shows them. */
function knownProperties({ name, maxCores, executor, command }: SparkApplication): Property[] {
  const entries: [string, string | number | undefined][] = [
    ['spark.app.name', name],
    ['spark.cores.max', maxCores],
    ['spark.executor.cores', executor.cores],
    ['spark.executor.memory', executor.memoryMib && `${executor.memoryMib}m`],
    ['spark.executor.extraClassPath', command.classPath.join(':')],
    ['spark.executor.extraLibraryPath', command.libraryPath.join(':')],
    ...Object.entries(propertiesIn(command.javaOptions)),
  ];
  for (const { name: resource, amount } of executor.custom)
    entries.push([`spark.executor.resource.${resource}.amount`, amount]);
  for (const [variable, value] of Object.entries(command.environment))
    entries.push([`spark.executorEnv.${variable}`, value]);
  return entries
    .filter(([, value]) => value)
    .map(([key, value]) => ({ key, value: String(value), source: 'Spark driver' }));
}
