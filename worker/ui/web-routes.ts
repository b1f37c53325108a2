import { whyNoScratch } from '../../common/config/local-dirs.js';
import type { Settings } from '../../common/config/settings.js';
import { probeRoutes } from '../../common/http/probes.js';
import { jsonReply, type Route } from '../../common/http/route.js';
import { lazyModule } from '../../common/lazy-module.js';
import type { Logger } from '../../common/log.js';
import type { Security } from '../../common/security/security.js';
import { logRoute, logRoutes, type LogSource } from '../../common/web/log-routes.js';
import { sparkMetricRoutes } from '../../common/web/spark-metrics.js';
import type { WorkerView } from '../worker-view.js';
import { authorizeLog } from './log-rights.js';
import { workerGauges, workerJson } from './spark-json.js';

interface RouteOptions {
  settings: Settings;
  security: Security;
  log: Logger;
  workDir: string;
}

const loadPages = lazyModule(() => import('./pages.js'));

export function workerWebRoutes(
  view: WorkerView,
  { settings, security, log, workDir }: RouteOptions,
): Route[] {
  const logs: LogSource = {
    read: (query) => view.readLog(query),
    authorize: (caller, child) => authorizeLog(caller, child, { view, security, workDir }),
  };
  const whyNotReady = (): string | undefined => {
    const { master, draining } = view.snapshot();
    if (!master) return 'not registered with a master';
    if (draining) return 'draining';
    return whyNoScratch(settings) && 'no scratch folder can be written';
  };
  return [
    ...probeRoutes(whyNotReady, view.metrics),
    ...sparkMetricRoutes(
      [{ name: 'worker', gauges: () => workerGauges(view.snapshot()) }],
      settings,
      log,
    ),
    {
      method: 'GET',
      path: '/',
      access: 'view',
      handle: async () => (await loadPages()).workerPage(view.snapshot()),
    },
    {
      method: 'GET',
      path: '/json',
      access: 'view',
      handle: () => jsonReply(workerJson(view.snapshot())),
    },
    ...logRoutes(logs),
    logRoute('/logPage', logs, async (open, request) => (await loadPages()).logPage(open, request)),
  ];
}
