import { extraMemoryOf, requestedResources } from '../../common/config/requested-resources.js';
import { Settings } from '../../common/config/settings.js';
import { refuseWeakEncryption } from '../../common/security/refusals.js';
import { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import type { JvmOptions, SubmitOnWorker } from '../../proto/gen/hearth/v1/launch.js';
import type { ResourceRequest, SparkRequirement } from '../../proto/gen/hearth/v1/resources.js';

/** A Spark driver to run on a worker, whether it came over RPC or REST. */
export interface SparkSubmission {
  applicationFile: string;
  mainClass: string;
  arguments: string[];
  properties: Record<string, string>;
  environment: Record<string, string>;
  jvm: JvmOptions;
  onWorker?: SubmitOnWorker;
  resources: ResourceRequest;
  supervise: boolean;
  user: string | undefined;
  /** What the client's own Spark suggests. The properties can overrule it. */
  spark: SparkRequirement;
}

export const VERSION_VARIABLE = 'HEARTH_SPARK_VERSION';
export const VERSION_PROPERTY = `spark.executorEnv.${VERSION_VARIABLE}`;

/** True of the submitter's host only. */
const LOCAL_VARIABLES =
  /^(SPARK_(HOME|CONF_DIR|ENV_LOADED|LOCAL_IP|LOCAL_HOSTNAME|SCALA_VERSION)|_SPARK_.*)$/;

/**
 * The worker supplies the cluster's secret, which thus stays out of the recovery store. A launcher
 * listens on the submitter's loopback, and a driver in client mode would try to reach it.
 */
const LOCAL_PROPERTIES = /^spark\.(authenticate\.secret|launcher\.(port|secret))$/;

export function describeDriver(submission: SparkSubmission): DriverDescription {
  const { applicationFile, mainClass, environment, jvm, onWorker } = submission;
  const settings = Settings.of(submission.properties, 'the submission');
  refuseWeakEncryption(settings);
  const properties = Object.fromEntries(
    Object.entries(submission.properties).filter(([key]) => !LOCAL_PROPERTIES.test(key)),
  );
  const version = properties[VERSION_PROPERTY]?.trim();
  // A URL's user and query may hold credentials.
  const shownFile = applicationFile.replace(/\?.*/s, '').replace(/(?<=:\/\/)[^/]*@/, '');
  const driver = {
    applicationFile,
    mainClass,
    arguments: submission.arguments,
    properties,
    jvm,
    onWorker,
    sparkBuild: submission.spark.fingerprint || undefined,
  };
  return DriverDescription.create({
    name: properties['spark.app.name'] || mainClass || shownFile.split('/').at(-1),
    user: submission.user ?? environment.SPARK_USER ?? environment.USER ?? 'spark',
    main: mainClass || shownFile,
    resources: { ...submission.resources, extraMemory: extraMemoryOf(settings, 'driver') },
    executor: requestedResources(settings, 'executor'),
    supervise: submission.supervise,
    maxRestarts: settings.get('spark.hearth.driver.maxRestarts'),
    spark: version ? { version } : submission.spark,
    launch: {
      kind: { $case: 'sparkDriver', value: driver },
      environment: Object.fromEntries(
        Object.entries(environment).filter(([name]) => !LOCAL_VARIABLES.test(name)),
      ),
    },
  });
}

/** The `-Dkey=value` options among these, as properties. */
export function propertiesIn(javaOptions: string[]): Record<string, string> {
  return Object.fromEntries(
    javaOptions.flatMap((option) => {
      const match = /^-D(spark\.[^=]*)=?(.*)$/s.exec(option);
      return match ? [[match[1]!, match[2]!]] : [];
    }),
  );
}
