import { messageOf } from '../../../common/errors.js';
import type { Route } from '../../../common/http/route.js';
import { createHttpServer } from '../../../common/http/server.js';
import { formatAddress, isLoopback, masterUrl } from '../../../common/net/address.js';
import { tryBinding } from '../../../common/net/bind.js';
import { listen, type Listener } from '../../../common/net/listener.js';
import type { GatewayContext } from '../gateway-context.js';
import { refusingRoutes, submissionRoutes, unknownVersionRoute } from './routes.js';

const NAMES = { purpose: 'REST submission', portSetting: 'spark.master.rest.port' };

export interface RestServer {
  /** For the RPC port. */
  routes: Route[];
  /** Of its own port, if it has one. */
  url?: string;
  close(): Promise<void>;
}

/** Serves Spark's submission API on its own port, and hands out the same routes for the RPC port. */
export async function startRest(context: GatewayContext): Promise<RestServer> {
  const { settings, hosts, log } = context;
  const givenHost = settings.get('spark.master.rest.host');
  const host = givenHost ?? hosts.bind;
  let listener: Listener | undefined;
  const routes = submissionRoutes(context, () => listener?.port);

  const refusal = refusalOn(host, context);
  if (refusal) log.info(refusal);
  else listener = await listenForRest(host, [...routes, unknownVersionRoute(context)], context);

  const onRpcPort = refusalOn(hosts.bind, context);
  const advertised = givenHost && isLoopback(givenHost) ? givenHost : hosts.advertised;
  return {
    routes: onRpcPort ? refusingRoutes(onRpcPort, context) : routes,
    url: listener && masterUrl({ host: advertised, port: listener.port }),
    close: async () => listener?.close(),
  };
}

/** Throws what `startRest` would. `isOwn` says that the master to be replaced holds a port. */
export async function checkRestPort(
  context: Pick<GatewayContext, 'settings' | 'security' | 'hosts'>,
  isOwn: (port: number) => boolean,
): Promise<void> {
  const { settings, hosts } = context;
  const host = settings.get('spark.master.rest.host') ?? hosts.bind;
  if (refusalOn(host, context)) return;
  const port = settings.get('spark.master.rest.port');
  const mayBeBusy = isOwn(port) || !settings.isSet('spark.master.rest.port');
  await tryBinding({ ...NAMES, host, port }, mayBeBusy);
}

/** Why REST is not served on this address, if it is not. */
function refusalOn(
  host: string,
  { settings, security }: Pick<GatewayContext, 'settings' | 'security' | 'hosts'>,
): string | undefined {
  if (!settings.get('spark.master.rest.enabled'))
    return 'REST submission is off, as spark.master.rest.enabled is false.';
  if (isLoopback(host) || !security.isOpen('http') || settings.isSet('spark.master.rest.enabled'))
    return undefined;
  return `REST submission is off on ${host}, as anyone who reaches it could run any program. Set spark.authenticate=true, or else spark.master.rest.enabled=true.`;
}

async function listenForRest(
  host: string,
  routes: Route[],
  { settings, security, log, onTurnedAway }: GatewayContext,
): Promise<Listener | undefined> {
  const port = settings.get('spark.master.rest.port');
  try {
    return await listen({
      ...NAMES,
      host,
      port,
      security: security.webPort,
      protocols: { http: createHttpServer({ routes, security, settings, log, onTurnedAway }) },
      onTurnedAway,
      settings,
      log,
    });
  } catch (error) {
    if (settings.isSet('spark.master.rest.port') || !messageOf(error).includes('already in use'))
      throw error;
    log.warn(`${formatAddress({ host, port })} is busy, so REST is served on the RPC port alone`);
    return undefined;
  }
}
