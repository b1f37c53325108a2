import { delimiter, normalize } from 'node:path';
import { UserError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import type { Command } from '../../proto/gen/hearth/v1/launch.js';
import { planAsAccount } from '../accounts/plan-as-account.js';
import { isExecutor } from '../core/child-id.js';
import { findProgram } from '../disk/files.js';
import { planWithSecret } from './child-secret.js';
import { portableEnvironment } from './environment.js';
import { logLinks, writeResourcesFile } from './handover.js';
import type { LaunchContext, LaunchPlan, LaunchSite, PlanContext } from './launch-context.js';
import { brokenWorker } from './launch-error.js';
import { planHearthDriver, planHearthExecutor } from './node-launchers.js';
import { planSparkDriver } from './spark-driver.js';
import { planSparkExecutor } from './spark-executor.js';

/** Linux's limit on one argument or variable. */
const MAX_WORD_BYTES = 128 * 1024;

/** Writes the files that a child is handed, and returns its command and variables. */
export function planLaunch(
  site: LaunchSite,
  context: LaunchContext,
  signal?: AbortSignal,
): Promise<LaunchPlan> {
  return planWithSecret(site, context, (...known) => plan(...known, signal));
}

async function plan(
  site: LaunchSite,
  context: LaunchContext,
  signal?: AbortSignal,
): Promise<LaunchPlan> {
  const id = site.spec.id!;
  const submitted = site.spec.launch?.environment ?? {};
  const given = isExecutor(id) ? submitted : portableEnvironment(submitted);
  const { account, secret } = site;
  const { command, environment } = await (account
    ? planAsAccount(account, site, given, context, signal)
    : planKind(site, given, context, signal));
  return checked({
    command,
    environment: {
      ...given,
      ...logLinks(site.spec, context),
      ...(isExecutor(id)
        ? { SPARK_EXECUTOR_DIRS: context.scratch.create(id, account).join(delimiter) }
        : { HEARTH_DRIVER_ID: id.ownerId }),
      ...(secret !== undefined && { _SPARK_AUTH_SECRET: secret }),
      ...environment,
    },
  });
}

/** The part of a plan that depends on the application's word. */
export function planKind(
  site: LaunchSite,
  given: Record<string, string>,
  context: PlanContext,
  signal?: AbortSignal,
): LaunchPlan | Promise<LaunchPlan> {
  const kind = site.spec.launch?.kind;
  switch (kind?.$case) {
    case 'hearthExecutor':
      return planHearthExecutor(kind.value, site, context);
    case 'hearthDriver':
      return planHearthDriver(kind.value, site, context);
    case 'sparkExecutor':
      return planSparkExecutor(kind.value, site, given, context);
    case 'sparkDriver':
      return planSparkDriver(kind.value, site, given, context, signal);
    case 'command':
      return planCommand(kind.value, site, given, context);
    case undefined:
      throw new UserError(
        `The worker on ${context.hosts.advertised} does not know this kind of launch. Upgrade it to the client's release.`,
      );
  }
}

function planCommand(
  { arguments: [name = '', ...words] }: Command,
  site: LaunchSite,
  given: Record<string, string>,
  context: PlanContext,
): LaunchPlan {
  const upload = site.spec.launch!.artifacts.find((artifact) => artifact.name === normalize(name));
  const program = findProgram(
    upload ? `./${name}` : name,
    given.PATH ?? process.env.PATH,
    site.folder,
  );
  if (!program && upload?.executable && !upload.unpackInto) {
    throw brokenWorker(
      `The worker on ${context.hosts.advertised} may not run the uploaded file ${name}. Check that its work dir is not mounted with noexec.`,
    );
  }
  if (!program) {
    throw new UserError(
      `There is no executable "${name}" on the worker ${context.hosts.advertised}. Install it on every worker, or upload it with hearth submit --files.`,
    );
  }
  const resourcesFile = writeResourcesFile(site);
  return {
    command: [program, ...words],
    environment: {
      MASTER: context.masterUrl(),
      ...(resourcesFile && { HEARTH_RESOURCES_FILE: resourcesFile }),
    },
  };
}

function checked(plan: LaunchPlan): LaunchPlan {
  const variables = Object.entries(plan.environment);
  const badName = variables.find(([name]) => name === '' || name.includes('='))?.[0];
  if (badName !== undefined)
    throw new UserError(`"${badName}" cannot name an environment variable.`);
  const words = [...plan.command, ...variables.map((variable) => variable.join('='))];
  if (words.some((word) => word.includes('\0') || Buffer.byteLength(word) >= MAX_WORD_BYTES)) {
    throw new UserError(
      `An argument or environment variable holds a NUL byte or is over ${formatBytes(MAX_WORD_BYTES)}. Pass such data in a file.`,
    );
  }
  return plan;
}
