import { driverJvmOptions } from '../../common/config/java-options.js';
import { createRedactor } from '../../common/config/redaction.js';
import { messageOf } from '../../common/errors.js';
import { type SparkDriver, SubmitOnWorker } from '../../proto/gen/hearth/v1/launch.js';
import { confDirOf, extractSparkProperties, javaCommand, javaWords } from '../jvm/java-command.js';
import { driverVariables } from '../jvm/runtimes.js';
import { fetchIntoFolder } from './application-file.js';
import { driverProperties, type Properties } from './handover.js';
import type { PlanContext, LaunchPlan, LaunchSite } from './launch-context.js';
import { withNodeLocalSsl } from './spark-security.js';
import { driverWords, pick, SPARK_SUBMIT } from './spark-submit-words.js';
import { withWorkersFiles } from './worker-defaults.js';

/** SparkSubmit in client mode, which unlike Spark's DriverWrapper outlives its worker. */
export async function planSparkDriver(
  driver: SparkDriver,
  site: LaunchSite,
  submitted: Properties,
  context: PlanContext,
  signal?: AbortSignal,
): Promise<LaunchPlan> {
  const { spec, folder } = site;
  const { installations, settings } = context;
  const { home, version } = installations.choose(spec.sparkVersion, driver.sparkBuild);
  const runtime = driverVariables(version, settings, submitted, folder);
  const given = { ...submitted, ...runtime };
  const jvm = driver.jvm ?? driverJvmOptions(driver.properties);
  const { handed, javaOptions } = splitProperties(driver.properties, jvm.javaOptions, context);
  const java = javaCommand({
    sparkHome: home,
    // Spark's client sends no module flags, and a context cannot start without them on Java 17.
    jvm: { ...jvm, javaOptions: [...(await installations.moduleOptions(home)), ...javaOptions] },
    memoryMib: spec.resources?.memoryMib ?? 0,
    given,
    folder,
  });
  const fetch = { site, context, java, properties: handed, given, signal };

  const onWorker =
    driver.mainClass === SPARK_SUBMIT
      ? SubmitOnWorker.create({ loadDefaults: true, fixedKeys: Object.keys(handed) })
      : driver.onWorker;
  if (onWorker?.companionFile) {
    // Many requests name a file here only because the field is required.
    await fetchIntoFolder(onWorker.companionFile, fetch).catch((error: unknown) =>
      context.log.warn({ driver: spec.id!.ownerId }, messageOf(error)),
    );
  }
  const place = { confDir: confDirOf(home, given), ...site, settings };
  const wanted = onWorker ? withWorkersFiles(handed, onWorker, place) : handed;
  const properties = completed(wanted, version, site, context);
  const words = await driverWords({ ...driver, onWorker }, properties, fetch);
  return {
    command: [...javaWords(java), ...words],
    environment: { ...runtime, ...java.environment },
  };
}

/**
 * Spark's settings are handed over in files: SparkSubmit would override -Dspark.* options, and the
 * job would silently run on local[*]. Other properties are options, as a JVM reads some of them only
 * at its start, unless they look secret.
 */
function splitProperties(
  submitted: Properties,
  javaOptions: string[],
  { settings }: PlanContext,
): { handed: Properties; javaOptions: string[] } {
  const { properties: defined, others } = extractSparkProperties(javaOptions);
  const properties = pick(
    { ...submitted, ...defined },
    (key) => key !== '' && !others.some((option) => option.startsWith(`-D${key}=`)),
  );
  const redact = createRedactor(settings);
  const isHanded = (key: string, value: string): boolean =>
    key.startsWith('spark.') || redact(key, value) !== value;
  const definitions = Object.entries(properties)
    .filter(([key, value]) => !isHanded(key, value))
    .map(([key, value]) => `-D${key}=${value}`);
  return { handed: pick(properties, isHanded), javaOptions: [...definitions, ...others] };
}

function completed(
  wanted: Properties,
  version: string,
  site: LaunchSite,
  context: PlanContext,
): Properties {
  const { settings } = context;
  // Spark refuses a secret file outside Kubernetes.
  const { 'spark.authenticate.secret.file': _file, ...usable } = wanted;
  return {
    'spark.executorEnv.HEARTH_SPARK_VERSION': version,
    ...withNodeLocalSsl(driverProperties(site, usable, context), settings),
    ...(site.secret !== undefined && { 'spark.authenticate.secret': site.secret }),
    'spark.executorEnv.HEARTH_DRIVER_ID': site.spec.id!.ownerId,
  };
}
