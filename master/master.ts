import type { Settings } from '../common/config/settings.js';
import type { Daemon } from '../common/daemon.js';
import { UserError } from '../common/errors.js';
import { createHttpServer } from '../common/http/server.js';
import type { Logger } from '../common/log.js';
import { formatAddress, masterUrl } from '../common/net/address.js';
import type { Hosts } from '../common/net/hosts.js';
import { listen } from '../common/net/listener.js';
import { listenForPages } from '../common/net/web-listener.js';
import { RpcServer } from '../common/rpc/server.js';
import type { Security } from '../common/security/security.js';
import { MasterState } from '../proto/gen/hearth/v1/cluster.js';
import { ArtifactStore } from './artifacts/artifact-store.js';
import { Audit } from './audit/audit.js';
import { coreConfig } from './core/config.js';
import type { GatewayContext } from './gateways/gateway-context.js';
import { serveGrpc } from './gateways/grpc/grpc-gateway.js';
import { startRest } from './gateways/rest/rest-server.js';
import { createSparkGateway } from './gateways/spark/spark-gateway.js';
import { type Identity, Leadership } from './leadership.js';
import { MasterService } from './master-service.js';
import { openRecoveryBackend } from './store/open-backend.js';
import { createWebRoutes } from './ui/web-routes.js';
import { callerVetter } from './users/vetting.js';

export interface MasterOptions {
  settings: Settings;
  security: Security;
  log: Logger;
  hosts: Hosts;
}

/** Undone in reverse order. */
type Cleanups = (() => void | Promise<void>)[];

export async function startMaster(options: MasterOptions): Promise<Daemon> {
  const cleanups: Cleanups = [];
  const stop = async (): Promise<void> => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  };
  try {
    return { ...(await compose(options, cleanups)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function compose(options: MasterOptions, cleanups: Cleanups): Promise<Omit<Daemon, 'stop'>> {
  const { settings, security, log } = options;
  const config = coreConfig(settings);
  const backend = await openRecoveryBackend(settings, log);
  let handover: Promise<void> | undefined;
  const handOver = (): Promise<void> => (handover ??= backend.close());
  cleanups.push(handOver);

  const audit = new Audit(settings, !security.isOpen('http'), log);
  cleanups.push(() => audit.close());
  const onTurnedAway = audit.turnedAway;
  const leadership = new Leadership(backend, config, log);
  const artifacts = new ArtifactStore({
    settings,
    log,
    durable: backend.durable,
    term: () => (leadership.role.kind === 'leading' ? leadership.role.term : undefined),
    referenced: () => leadership.core?.referencedArtifacts(),
  });
  cleanups.push(() => artifacts.close());
  const history =
    config.history && new (await import('./history/history.js')).History(leadership, options);
  leadership.archive = history;
  cleanups.push(() => history?.close());
  const master = new MasterService({
    leadership,
    history,
    durable: backend.durable,
    leaderUrl: () => backend.leaderUrl(),
    claimArtifacts: (files, user) => artifacts.claim(files, user),
    secret: security.secret,
    auditMetrics: () => audit.metrics(),
    settings,
    log,
  });
  security.vetCallersWith(callerVetter({ master, security, log }));
  const grpc = new RpcServer({
    security,
    log,
    onTurnedAway,
    isReady: () => leadership.state !== MasterState.STANDBY,
  });
  cleanups.push(() => grpc.close());
  const context = { ...options, master, audit, onTurnedAway };
  serveGrpc(grpc, context);
  artifacts.serve(grpc, security);
  history?.serve(grpc);

  const { identity, restUrl } = await openPorts(context, grpc, cleanups);
  // First to be undone: connections that close from here on must not count against their owners.
  cleanups.push(() => {
    leadership.resign(new UserError('This master is stopping.', 'unavailable'));
    return handOver();
  });
  await leadership.campaign(identity);
  return {
    urls: { master: identity.url, 'web UI': identity.webUiUrl, ...(restUrl && { REST: restUrl }) },
    ended: leadership.failure.then((error) => {
      log.fatal(error instanceof UserError ? {} : { err: error }, error.message);
      return 1;
    }),
  };
}

async function openPorts(
  context: GatewayContext,
  grpc: RpcServer,
  cleanups: Cleanups,
): Promise<{ identity: Identity; restUrl: string | undefined }> {
  const { settings, security, log, hosts, onTurnedAway } = context;

  const spark = createSparkGateway(context);
  cleanups.push(() => spark.close());
  const web = createWebRoutes(context);
  cleanups.push(() => web.close());
  const rest = await startRest(context);
  cleanups.push(() => rest.close());

  const rpcPort = await listen({
    host: hosts.bind,
    port: settings.get('spark.hearth.master.port'),
    purpose: 'the master',
    portSetting: '--port',
    security: security.rpcPort,
    protocols: { grpc, spark, http: createHttpServer({ ...context, routes: rest.routes }) },
    onTurnedAway,
    settings,
    log,
  });
  cleanups.push(() => rpcPort.close());
  const webPort = await listenForPages(hosts, {
    port: settings.get('spark.master.ui.port'),
    purpose: "the master's web UI",
    portSetting: '--webui-port',
    mayMove:
      !settings.isSet('spark.master.ui.port') && !settings.isSet('spark.hearth.master.webUiPort'),
    security: security.webPort,
    protocols: { http: createHttpServer({ ...context, routes: web.routes }) },
    onTurnedAway,
    settings,
    log,
  });
  cleanups.push(() => webPort.close());
  const scheme = security.webPort.requiresTls ? 'https' : 'http';
  const webHost = settings.get('spark.hearth.publicDns') ?? hosts.advertised;
  const identity = {
    url: masterUrl({ host: hosts.advertised, port: rpcPort.port }),
    webUiUrl: `${scheme}://${formatAddress({ host: webHost, port: webPort.port })}`,
  };
  return { identity, restUrl: rest.url };
}
