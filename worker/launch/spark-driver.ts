import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { driverJvmOptions } from '../../common/config/java-options.js';
import { UserError } from '../../common/errors.js';
import type { SparkDriver } from '../../proto/gen/hearth/v1/launch.js';
import { extractSparkProperties, javaCommand, javaWords } from '../jvm/java-command.js';
import { driverProperties, writePropertiesFile } from './handover.js';
import type { LaunchContext, LaunchPlan, LaunchSite } from './launch-context.js';
import { withNodeLocalSsl } from './spark-security.js';

const SPARK_SUBMIT = 'org.apache.spark.deploy.SparkSubmit';

/** SparkSubmit in client mode, which unlike Spark's DriverWrapper outlives its worker. */
export async function planSparkDriver(
  driver: SparkDriver,
  site: LaunchSite,
  given: Record<string, string>,
  context: LaunchContext,
): Promise<LaunchPlan> {
  const { spec, folder } = site;
  const { installations, security, settings } = context;
  const application = applicationWords(driver, folder, context.hosts.advertised);
  const { home, version } = installations.choose(spec.sparkVersion);
  const jvm = driver.jvm ?? driverJvmOptions(driver.properties);
  // SparkSubmit would override -Dspark.* options, and the job would silently run on local[*].
  const { properties: defined, others } = extractSparkProperties(jvm.javaOptions);
  const propertiesFile = writePropertiesFile(site, {
    'spark.executorEnv.HEARTH_SPARK_VERSION': version,
    ...withNodeLocalSsl(
      driverProperties(site, { ...driver.properties, ...defined }, context),
      settings,
    ),
    ...(security.secret !== undefined && { 'spark.authenticate.secret': security.secret }),
    'spark.executorEnv.HEARTH_DRIVER_ID': spec.id!.ownerId,
    // Or the driver would submit itself again.
    'spark.submit.deployMode': 'client',
  });
  const java = javaCommand({
    sparkHome: home,
    // Spark's client sends no module flags, and a context cannot start without them on Java 17.
    jvm: { ...jvm, javaOptions: [...(await installations.moduleOptions(home)), ...others] },
    memoryMib: spec.resources?.memoryMib ?? 0,
    given,
    folder,
  });
  const submit = [SPARK_SUBMIT, '--properties-file', propertiesFile, '--deploy-mode', 'client'];
  return {
    command: [...javaWords(java), ...submit, ...application],
    environment: java.environment,
  };
}

function applicationWords(driver: SparkDriver, folder: string, host: string): string[] {
  const { applicationFile, mainClass, arguments: words } = driver;
  // The way to submit Python over REST: the arguments are SparkSubmit's own.
  if (mainClass === SPARK_SUBMIT) return words;
  const file = locate(applicationFile, folder, host);
  return [...(mainClass ? ['--class', mainClass] : []), file, ...words];
}

/** SparkSubmit fetches other URLs itself. */
function locate(file: string, folder: string, host: string): string {
  if (file === 'spark-internal') return file;
  const local = /^(?:file|local):(?:\/\/[^/]*)?(\/.*)$/is.exec(file)?.[1];
  if (local === undefined && /^[a-z][a-z0-9+.-]*:\//i.test(file)) return file;
  const path = resolve(folder, local === undefined ? file : unescape(local));
  if (file !== '' && existsSync(path)) return local === undefined ? path : file;
  throw new UserError(
    `The application file ${path} does not exist on the worker ${host}. Put it at that path on every worker, give a URL that workers can read, or let hearth submit --deploy-mode cluster upload it.`,
  );
}
