import { probeRoute, probeRoutes } from '../../common/http/probes.js';
import type { Route } from '../../common/http/route.js';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { actionRoutes } from './action-routes.js';
import { capacityRoute } from './capacity-route.js';
import { cordonRoute } from './cordon-route.js';
import { dataRoutes } from './data-routes.js';
import { masterLogRoutes } from './log-routes.js';
import { pageRoutes } from './page-routes.js';
import { proxyRoute } from './reverse-proxy.js';
import { sparkRoutes } from './spark-routes.js';
import { UsageSamples } from './usage-samples.js';

/** All that the master's web port serves. */
export function createWebRoutes(context: GatewayContext): { routes: Route[]; close(): void } {
  const { master } = context;
  const usage = new UsageSamples(master);
  const leads = (): boolean => master.info().state !== MasterState.STANDBY;
  return {
    routes: [
      // A standby is ready too, so that a rolling restart can go on past it.
      ...probeRoutes(
        () => (leads() || master.info().leaderUrl ? undefined : 'no leader is known'),
        master.metrics,
      ),
      probeRoute('/leaderz', () => (leads() ? undefined : 'standby')),
      ...pageRoutes(context),
      ...dataRoutes(context, usage),
      ...masterLogRoutes(context),
      cordonRoute(context),
      capacityRoute(context),
      ...sparkRoutes(context),
      ...actionRoutes(context),
      proxyRoute(context),
    ],
    close: () => usage.close(),
  };
}
