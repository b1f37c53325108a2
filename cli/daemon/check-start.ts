// All that a daemon would refuse at its start and that can be tried beside the running one.
import { existsSync, readFileSync } from 'node:fs';
import { whyNoScratch } from '../../common/config/local-dirs.js';
import { localPath } from '../../common/config/local-path.js';
import { configurationDirectory, rivalDirectories } from '../../common/config/paths.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { whyUnwritable } from '../../common/folder-access.js';
import { createHttpServer } from '../../common/http/server.js';
import { tryBinding } from '../../common/net/bind.js';
import { sparkMetricRoutes } from '../../common/web/spark-metrics.js';
import type { DaemonContext, RolePlan } from './role-plan.js';

const ANCHORS = ['work folder', 'host', 'recovery'];

/** The ready file of the daemon that is to be replaced, by label. */
type Running = Map<string, string>;

export async function checkStart(plan: RolePlan, context: DaemonContext): Promise<void> {
  const { settings, security, log } = context;
  const running = readRunning();
  if (running) refuseMoves(plan, context, running);
  // These open the key stores, and refuse security settings that would do nothing.
  void [security.rpcPort, plan.role !== 'shuffle service' && security.webPort];
  if (plan.role === 'worker') void security.grpcClient;
  createHttpServer({ ...context, routes: sparkMetricRoutes([], settings, log) });
  await checkPorts(plan, context, running);

  if (plan.role === 'master') {
    (await import('../../master/core/config.js')).coreConfig(settings);
    await (await import('../../master/store/check-backend.js')).checkRecoveryBackend(settings);
    checkHistory(settings);
    return;
  }
  if (plan.role === 'worker') await checkWorker(context);
  const noScratch = whyNoScratch(settings);
  if (noScratch) throw new UserError(noScratch);
}

/** The master starts with a history that it cannot write, so that is only a warning. */
function checkHistory(settings: Settings): void {
  const key = 'spark.hearth.history.dir';
  const folder = settings.get(key);
  const reason = folder && whyUnwritable(localPath(folder, key));
  if (reason) console.log(`warning: The history cannot be written: ${reason}. Change ${key}.`);
}

function readRunning(): Running | undefined {
  const path = process.env.HEARTH_READY_FILE;
  if (!path || !existsSync(path)) return undefined;
  const lines = readFileSync(path, 'utf8').matchAll(/^(.*?): (.*)$/gm);
  return new Map([...lines].map(([, label, value]) => [label!, value!]));
}

function refuseMoves(plan: RolePlan, { hosts }: DaemonContext, running: Running): void {
  const [former, folder] = [running.get('settings'), configurationDirectory()];
  if (former && former !== folder && rivalDirectories().length > 0) {
    throw new UserError(
      `The ${plan.role} was started with the settings in ${former}, but would now read ${folder}. Export SPARK_CONF_DIR to name the one that you mean.`,
    );
  }
  const anchors = plan.anchors?.(hosts) ?? {};
  const moved = ANCHORS.find(
    (label) => running.has(label) && running.get(label) !== anchors[label],
  );
  if (!moved) return;
  throw new UserError(
    `The ${plan.role}'s ${moved} would change from ${running.get(moved)} to ${anchors[moved] ?? 'none'}, so it would lose the work that runs now. Change the setting back, or stop the ${plan.role} and start it anew.`,
  );
}

async function checkPorts(
  { role }: RolePlan,
  context: DaemonContext,
  running: Running | undefined,
): Promise<void> {
  const { settings, hosts } = context;
  const isOwn = (port: number): boolean =>
    !running || [...running.values()].some((url) => url.endsWith(`:${port}`));
  const purpose = `the ${role}`;
  if (role === 'shuffle service') {
    const port = settings.get('spark.shuffle.service.port');
    return tryBinding({ purpose, portSetting: '--port', host: hosts.bind, port }, isOwn(port));
  }
  const port = settings.get(`spark.hearth.${role}.port`);
  await tryBinding({ purpose, portSetting: '--port', host: hosts.bind, port }, isOwn(port));
  const webPort = settings.get(`spark.${role}.ui.port`);
  const web = { purpose: `${purpose}'s web UI`, host: hosts.web?.[0] ?? hosts.bind, port: webPort };
  await tryBinding(
    { ...web, portSetting: '--webui-port' },
    isOwn(webPort) || webPortMayMove(role, settings),
  );
  if (role === 'master') {
    const { checkRestPort } = await import('../../master/gateways/rest/rest-server.js');
    await checkRestPort(context, isOwn);
  } else if (settings.get('spark.shuffle.service.enabled')) {
    const { checkShuffleService } = await import('../../shuffle-service/shared-service.js');
    await checkShuffleService(context, isOwn(settings.get('spark.shuffle.service.port')));
  }
}

function webPortMayMove(role: 'master' | 'worker', settings: Settings): boolean {
  if (!settings.isSet(`spark.${role}.ui.port`))
    return !settings.isSet(`spark.hearth.${role}.webUiPort`);
  return role === 'worker' && Number(process.env.SPARK_WORKER_INSTANCES) > 1;
}

async function checkWorker(context: DaemonContext): Promise<void> {
  const { settings, log } = context;
  if (settings.get('spark.hearth.worker.runAsUser'))
    await (await import('../../worker/accounts/open-accounts.js')).checkAccounts(context);
  if (settings.get('spark.hearth.worker.limits.enabled'))
    (await import('../../worker/limits/hierarchies.js')).findHierarchies(settings);
  const [{ workDirOf }, { measureCapacity }, { Installations }, { openCacheDir }] =
    await Promise.all([
      import('../../worker/disk/work-dir.js'),
      import('../../worker/capacity/capacity.js'),
      import('../../worker/jvm/installations.js'),
      import('../../worker/disk/cache-dir.js'),
    ]);
  const workDir = workDirOf(settings);
  const reason = whyUnwritable(workDir);
  if (reason)
    throw new UserError(`Cannot use the work dir: ${reason}. Name a writable one with --work-dir.`);
  await measureCapacity(settings, log);
  await Installations.discover(settings, () => openCacheDir(settings, workDir), log);
}
