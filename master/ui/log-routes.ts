import type { Route } from '../../common/http/route.js';
import { logRoute, logRoutes, type LogSource } from '../../common/web/log-routes.js';
import type { GatewayContext } from '../gateways/gateway-context.js';

export function masterLogRoutes({ master, security }: GatewayContext): Route[] {
  const source: LogSource = {
    read: (query) => master.readLog(query),
    async authorize(caller, child) {
      if (security.mayRead(caller, undefined)) return;
      const work = child && (await master.lookUp(child.ownerId, caller));
      security.authorize(caller, 'view', work?.owner);
    },
  };
  const bytes = logRoute('/api/log', source, async ({ read }) => {
    const { data, ...range } = await read();
    return {
      status: 200,
      headers: { 'content-type': 'application/octet-stream', 'x-log-range': JSON.stringify(range) },
      body: data,
    };
  });
  return [...logRoutes(source), bytes];
}
