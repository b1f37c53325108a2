import { stateName } from '../../common/format.js';
import { jsonReply, type Route } from '../../common/http/route.js';
import type { Caller } from '../../common/security/security.js';
import { masterJson } from '../../common/web/master-json.js';
import { type Gauges, sparkMetricRoutes } from '../../common/web/spark-metrics.js';
import type { ClusterTotals } from '../master-api.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import type { MasterApi } from '../master-api.js';
import { visibleStatus } from '../visible-status.js';

/** The routes that scripts and dashboards written for Spark's master read. */
export function sparkRoutes(context: GatewayContext): Route[] {
  const { master, settings, log } = context;
  const json = (caller: Caller): Record<string, unknown> =>
    masterJson(visibleStatus(master.status(), caller, context), Date.now());
  const field = (name: string, caller: Caller): object => ({
    [name]: new Map(Object.entries(json(caller))).get(name) ?? '',
  });
  return [
    {
      method: 'GET',
      path: '/json',
      access: 'overview',
      handle: ({ caller }) => jsonReply(json(caller)),
    },
    {
      method: 'GET',
      path: '/json/clusterutilization',
      access: 'overview',
      handle: () => jsonReply(utilizationJson(master.totals())),
    },
    {
      method: 'GET',
      path: '/json/:field',
      access: 'overview',
      handle: ({ params, caller }) => jsonReply(field(params['field']!, caller)),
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
