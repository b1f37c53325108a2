import { join } from 'node:path';
import { createRedactor } from '../../common/config/redaction.js';
import type { Entry } from '../../common/config/settings.js';
import { isExecutor } from '../core/child-id.js';
import { unlessFailing } from '../disk/files.js';
import { findJava } from '../jvm/java-command.js';
import { runtimeAtLaunch } from '../jvm/runtimes.js';
import type { LaunchContext, LaunchPlan, LaunchSite } from '../launch/launch-context.js';
import type { Account } from './account.js';
import { type PlanErrand, runErrand } from './errands.js';

/** In a child's own folder, as the worker's records are closed to it. It goes when the child ends. */
export const PRIVATE_FOLDER = '.hearth-private';

const REDACTION = 'spark.redaction.regex';

/** What `planKind` gives, worked out under the child's account. */
export async function planAsAccount(
  account: Account,
  site: LaunchSite,
  given: Record<string, string>,
  context: LaunchContext,
  signal: AbortSignal | undefined,
): Promise<LaunchPlan> {
  const { spec, folder, privateFolder } = site;
  const { classArchives } = context;
  const spark = workersSpark(site, given, context);
  const needs: PlanErrand['needs'] = [['its working folder', folder]];
  if (spark) needs.push(['Spark', join(spark.sparkHome, 'jars')]);
  if (spark?.java && !given.JAVA_HOME) needs.push(['Java', spark.java]);
  for (const path of isExecutor(spec.id!) ? context.scratch.create(spec.id!, account) : [])
    needs.push(['its scratch folder', path]);

  const errand: PlanErrand = {
    kind: 'plan',
    site,
    given,
    settings: settingsFor(context),
    hosts: context.hosts,
    masterUrl: context.masterUrl(),
    installations: context.installations.all,
    archiveFolder: classArchives?.cacheDir,
    offLimits: context.accounts!.offLimits,
    needs,
  };
  const { command, environment, warning } = await runErrand({ ...site, account }, errand, signal);
  if (warning) context.log.warn({ driver: spec.id!.ownerId }, warning);
  // The worker runs the Java that makes an archive, so never one that an application has named.
  if (spark?.java && spark.java === command[0])
    classArchives?.expectList(command, { ...spark, java: spark.java }, folder);
  // The worker's scratch roots are closed to a driver, and /tmp would be open to all.
  const scratch = !isExecutor(spec.id!) && { SPARK_LOCAL_DIRS: privateFolder };
  return { command, environment: { ...scratch, ...environment } };
}

/** Looked up here, as only the worker itself may find that it is broken. */
function workersSpark(
  { spec, folder }: LaunchSite,
  given: Record<string, string>,
  { installations, settings }: LaunchContext,
): { sparkHome: string; java: string | undefined } | undefined {
  const kind = spec.launch?.kind;
  if (kind?.$case !== 'sparkExecutor' && kind?.$case !== 'sparkDriver') return undefined;
  const { home, version } = installations.choose(spec.sparkVersion, kind.value.sparkBuild);
  const { javaHome } = runtimeAtLaunch(version, settings);
  const find = (): string => findJava(javaHome, folder);
  return { sparkHome: home, java: given.JAVA_HOME ? unlessFailing(find) : find() };
}

/** Without the worker's credentials, but for the TLS passwords that the child would be handed. */
function settingsFor({ settings }: LaunchContext): Entry[] {
  const redact = createRedactor(settings);
  return settings
    .entries()
    .filter(
      ({ key, value }) =>
        key.startsWith('spark.ssl.') || key === REDACTION || redact(key, value) === value,
    )
    .map(({ key, value, source }) => ({ key, value, source }));
}
