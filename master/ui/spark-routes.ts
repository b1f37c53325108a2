import { stateName } from '../../common/format.js';
import { jsonReply, type Route } from '../../common/http/route.js';
import { masterJson } from '../../common/web/master-json.js';
import { type Gauges, sparkMetricRoutes } from '../../common/web/spark-metrics.js';
import type { ClusterTotals } from '../master-api.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import type { MasterApi } from '../master-api.js';

/** The routes that scripts and dashboards written for Spark's master read. */
export function sparkRoutes({ master, settings, log }: GatewayContext): Route[] {
  const json = (): Record<string, unknown> => masterJson(master.status(), Date.now());
  const field = (name: string): object => ({
    [name]: new Map(Object.entries(json())).get(name) ?? '',
  });
  return [
    { method: 'GET', path: '/json', access: 'view', handle: () => jsonReply(json()) },
    {
      method: 'GET',
      path: '/json/clusterutilization',
      access: 'view',
      handle: () => jsonReply(utilizationJson(master.totals())),
    },
    {
      method: 'GET',
      path: '/json/:field',
      access: 'view',
      handle: ({ params }) => jsonReply(field(params['field']!)),
    },
    ...sparkMetricRoutes(
      [
        { name: 'master', gauges: () => masterGauges(master) },
        { name: 'applications', gauges: () => applicationGauges(master) },
      ],
      settings,
      log,
    ),
  ];
}

function masterGauges(master: MasterApi): Gauges {
  const totals = master.totals();
  return {
    'master.aliveWorkers': totals.aliveWorkers,
    'master.apps': totals.applications,
    'master.waitingApps': totals.waitingApplications,
    'master.workers': totals.workers,
  };
}

function applicationGauges(master: MasterApi): Gauges {
  const gauges: Gauges = {};
  for (const { name, state, cores, startedAtMs, endedAtMs } of master.status().applications) {
    const source = `application.${name}.${startedAtMs}`;
    gauges[`${source}.cores`] = cores;
    gauges[`${source}.runtime_ms`] = (endedAtMs || Date.now()) - startedAtMs;
    gauges[`${source}.status`] = stateName(state);
  }
  return gauges;
}

function utilizationJson(totals: ClusterTotals): Record<string, number> {
  const percent = (used: number, offered: number): number =>
    offered === 0 ? 100 : Math.floor((100 * used) / offered);
  return {
    waitingDrivers: totals.waitingDrivers,
    cores: totals.cores,
    coresused: totals.coresUsed,
    coresutilization: percent(totals.coresUsed, totals.cores),
    memory: totals.memoryMib,
    memoryused: totals.memoryUsedMib,
    memoryutilization: percent(totals.memoryUsedMib, totals.memoryMib),
  };
}
