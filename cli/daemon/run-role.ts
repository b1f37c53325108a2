import { misnamedFiles, refusePassedOver } from '../../common/config/passed-over.js';
import { configurationDirectory } from '../../common/config/paths.js';
import { runDaemon } from '../../common/daemon.js';
import { createLogger } from '../../common/log.js';
import { addressProblems } from '../../common/net/address-problems.js';
import { resolveHosts } from '../../common/net/hosts.js';
import { refuseUserSecret } from '../../common/security/secret.js';
import { loadSecurity } from '../../common/security/security.js';
import { weakSecretWarning } from '../../common/security/weak-secret.js';
import type { DaemonContext, RolePlan } from './role-plan.js';

export const CHECK_FLAG = [
  '--check',
  'start nothing: exit with 1 if these settings would not start it',
] as const;

/** Runs the daemon, or only finds out whether it could run. */
export async function runRole(plan: RolePlan, onlyCheck = false): Promise<number> {
  const { role, settings } = plan;
  refusePassedOver();
  const name = role.replace(' ', '-');
  const log = createLogger(
    name,
    onlyCheck ? settings.with({ 'spark.hearth.log.level': 'error' }) : settings,
  );
  const folder = configurationDirectory();

  const prepare = async (): Promise<{ context: DaemonContext; warnings: string[] }> => {
    const security = loadSecurity(settings);
    refuseUserSecret(security.secret, role);
    const hosts = await resolveHosts(settings, plan.given);
    const warnings = [
      ...misnamedFiles(),
      ...(await addressProblems(role, hosts, plan.masters)),
      ...((await plan.warnings?.()) ?? []),
      weakSecretWarning(security.secret),
    ].filter((warning) => warning !== undefined);
    return { context: { settings, security, log, hosts }, warnings };
  };

  if (onlyCheck) {
    const { context, warnings } = await prepare();
    await (await import('./check-start.js')).checkStart(plan, context);
    for (const warning of warnings) console.log(`warning: ${warning}`);
    console.log(`The ${role} can start with the settings in ${folder}.`);
    return 0;
  }

  // It describes this start alone, and children must not inherit it.
  delete process.env.HEARTH_OWN_CONF_DIR;
  return runDaemon(log, async () => {
    log.info(`reading the settings in ${folder}`);
    const { context, warnings } = await prepare();
    for (const warning of warnings) log.warn(warning);
    const daemon = await plan.start(context);
    const facts = Object.entries({ settings: folder, ...plan.anchors?.(context.hosts) });
    const notes = [...facts, ...warnings.map((warning) => ['warning', warning])];
    return { ...daemon, notes: notes.map((note) => note.join(': ')) };
  });
}
