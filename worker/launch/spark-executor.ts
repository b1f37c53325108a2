import { JvmOptions, type SparkExecutor } from '../../proto/gen/hearth/v1/launch.js';
import { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { traitsOf } from '../../spark/releases/differences.js';
import { extractSparkProperties, javaCommand, javaWords } from '../jvm/java-command.js';
import { executorVariables } from '../jvm/runtimes.js';
import { writeResourcesFile } from './handover.js';
import type { PlanContext, LaunchPlan, LaunchSite } from './launch-context.js';
import { isSecretKey, passwordVariables, withNodeLocalSsl } from './spark-security.js';

export function planSparkExecutor(
  executor: SparkExecutor,
  site: LaunchSite,
  given: Record<string, string>,
  context: PlanContext,
): LaunchPlan {
  const { spec, folder } = site;
  const { ownerId, executorId } = spec.id!;
  const jvm = executor.jvm ?? JvmOptions.create();
  const submitted = extractSparkProperties(
    jvm.javaOptions.map((option) =>
      option
        .replaceAll('{{APP_ID}}', () => ownerId)
        .replaceAll('{{EXECUTOR_ID}}', String(executorId)),
    ),
  );
  const properties = withNodeLocalSsl(submitted.properties, context.settings);
  const definitions = Object.entries(properties)
    .filter(([key]) => !isSecretKey(key))
    .map(([key, value]) => `-D${key}=${value}`);
  const { home, version } = context.installations.choose(spec.sparkVersion, executor.sparkBuild);
  const runtime = executorVariables(version, context.settings, given, folder);
  const plain = javaCommand({
    sparkHome: home,
    jvm: { ...jvm, javaOptions: [...definitions, ...submitted.others] },
    memoryMib: spec.resources?.memoryMib ?? 0,
    given: { ...given, ...runtime },
    folder,
  });
  const java = context.classArchives?.speedUp(plain, folder) ?? plain;
  return {
    command: [
      ...javaWords(java),
      executor.mainClass,
      ...executorArguments(executor, version, site, context),
    ],
    environment: {
      ...runtime,
      ...java.environment,
      SPARK_LAUNCH_WITH_SCALA: '0',
      ...passwordVariables(properties, context.settings),
    },
  };
}

function executorArguments(
  { arguments: words }: SparkExecutor,
  version: string,
  site: LaunchSite,
  { hosts }: PlanContext,
): string[] {
  const { id, profileId, resources = Resources.create() } = site.spec;
  const placeholders = new Map([
    ['{{EXECUTOR_ID}}', String(id!.executorId)],
    ['{{HOSTNAME}}', hosts.advertised.includes(':') ? `[${hosts.advertised}]` : hosts.advertised],
    ['{{CORES}}', String(resources.cores)],
    ['{{APP_ID}}', id!.ownerId],
    ['{{RESOURCE_PROFILE_ID}}', String(profileId)],
  ]);
  const resourcesFile = writeResourcesFile(site);
  const bindsApart = hosts.bind !== hosts.advertised && traitsOf(version).takesBindAddress;
  return [
    ...words
      // Given its worker's URL, an executor would exit whenever the worker does.
      .filter((word, index) => word !== '--worker-url' && words[index - 1] !== '--worker-url')
      .map((word) => placeholders.get(word) ?? word),
    ...(bindsApart ? ['--bind-address', hosts.bind] : []),
    ...(resourcesFile ? ['--resourcesFile', resourcesFile] : []),
  ];
}
