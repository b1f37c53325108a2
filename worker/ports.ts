import type { Socket } from 'node:net';
import { listen, type Listener, type ProtocolServer } from '../common/net/listener.js';
import { listenForPages } from '../common/net/web-listener.js';
import type { LaunchContext } from './launch/launch-context.js';

type PortOptions = Pick<LaunchContext, 'settings' | 'security' | 'log' | 'hosts'>;

/** Holds the connections that arrive between listening and having a server for them. */
export class LateServer implements ProtocolServer {
  private server: ProtocolServer | undefined;
  private readonly early: Socket[] = [];

  accept(socket: Socket): void {
    if (this.server) this.server.accept(socket);
    else this.early.push(socket);
  }

  serveWith(server: ProtocolServer): void {
    this.server = server;
    for (const socket of this.early.splice(0)) server.accept(socket);
  }
}

/** Where any port will do, a restarted worker tries the one that its id names. */
export async function listenForRpc(
  grpc: ProtocolServer,
  formerPort: number | undefined,
  { settings, security, log, hosts }: PortOptions,
): Promise<Listener> {
  const listenOn = (port: number): Promise<Listener> =>
    listen({
      purpose: 'the worker',
      portSetting: '--port',
      host: hosts.bind,
      port,
      security: security.rpcPort,
      protocols: { grpc },
      settings,
      log,
    });
  const port = settings.get('spark.hearth.worker.port');
  return port === 0 && formerPort ? listenOn(formerPort).catch(() => listenOn(0)) : listenOn(port);
}

export function listenForWeb(
  http: ProtocolServer,
  { settings, security, log, hosts }: PortOptions,
): Promise<Listener> {
  const isSetByKey = settings.isSet('spark.worker.ui.port');
  // The scripts give each instance a flag of its own, but all of them read the same key.
  const isShared = Number(process.env.SPARK_WORKER_INSTANCES) > 1;
  return listenForPages(hosts, {
    purpose: "the worker's web UI",
    portSetting: isSetByKey ? 'spark.worker.ui.port' : '--webui-port',
    port: settings.get('spark.worker.ui.port'),
    mayMove: isSetByKey ? isShared : !settings.isSet('spark.hearth.worker.webUiPort'),
    security: security.webPort,
    protocols: { http },
    settings,
    log,
  });
}
