import type { Request } from '../../../common/http/route.js';
import type { GatewayContext } from '../../gateways/gateway-context.js';
import type { UsageSamples } from '../usage-samples.js';
import { ClusterPages } from './cluster-pages.js';
import { environmentData } from './environment.js';
import { historyList, usageList } from './history-pages.js';
import { applicationData, driverData, eventLogList, visibleEventLogs } from './work-pages.js';

/** By the last part of the path. */
export type Answers = Record<
  | 'summary'
  | 'map'
  | 'overview'
  | 'applications'
  | 'application'
  | 'drivers'
  | 'driver'
  | 'workers'
  | 'worker'
  | 'queues'
  | 'history'
  | 'ended'
  | 'usage'
  | 'event-logs'
  | 'environment',
  (request: Request) => object | Promise<object>
>;

export function createAnswers(context: GatewayContext, usage: UsageSamples): Answers {
  const cluster = new ClusterPages(context, usage);
  return {
    summary: (request) => cluster.summary(request),
    map: () => cluster.map(),
    applications: (request) => cluster.applications(request),
    application: (request) => applicationData(context, request),
    drivers: (request) => cluster.drivers(request),
    driver: (request) => driverData(context, request, cluster.visible(request).applications),
    workers: (request) => cluster.workers(request),
    worker: (request) => cluster.worker(request),
    queues: (request) => cluster.queues(request),
    ended: (request) => historyList(context, request),
    usage: (request) => usageList(context, request),
    'event-logs': (request) => eventLogList(context, request),
    environment: () => environmentData(context.settings),
    // The pages of an earlier release ask for these two, and may stay open across an upgrade.
    overview: (request) => cluster.overview(request),
    history: (request) => visibleEventLogs(context, request),
  };
}
