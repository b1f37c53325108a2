import { jsonReply, type Route } from '../../common/http/route.js';
import { capacityJson } from '../../common/web/capacity-json.js';
import type { GatewayContext } from '../gateways/gateway-context.js';

/** For autoscalers. It has to come before Spark's /json/:field. */
export function capacityRoute({ master }: GatewayContext): Route {
  return {
    method: 'GET',
    path: '/json/capacity',
    access: 'view',
    handle: async () => jsonReply(capacityJson(await master.capacity())),
  };
}
