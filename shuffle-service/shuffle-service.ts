import { setTimeout as delay } from 'node:timers/promises';
import { localRoots } from '../common/config/local-dirs.js';
import type { Settings } from '../common/config/settings.js';
import type { Daemon } from '../common/daemon.js';
import { messageOf } from '../common/errors.js';
import { probeRoutes } from '../common/http/probes.js';
import { createHttpServer } from '../common/http/server.js';
import type { Logger } from '../common/log.js';
import { formatAddress } from '../common/net/address.js';
import type { Hosts } from '../common/net/hosts.js';
import { listen, type ProtocolServer } from '../common/net/listener.js';
import type { Security } from '../common/security/security.js';
import { sparkMetricRoutes } from '../common/web/spark-metrics.js';
import { BlockServer } from '../spark/shuffle/block-server.js';
import { createGrpcGateway } from './grpc-gateway.js';
import { LocalFolders } from './local-folders.js';
import { shuffleMetrics, sparkShuffleMetrics } from './metrics.js';
import { Registry } from './registry.js';
import { RegistryStore, RETRY_MS, StoreUnreadable } from './store/registry-store.js';

export interface ShuffleServiceOptions {
  settings: Settings;
  security: Security;
  log: Logger;
  hosts: Hosts;
  isInWorker?: boolean;
}

export interface ShuffleService extends Daemon {
  /** Those whose executors have registered. */
  applicationIds(): string[];
  onNewApplication(listener: () => void): void;
}

/** Serves map output after its executor is gone. Stopping it deletes nothing, so it can be restarted. */
export async function startShuffleService(options: ShuffleServiceOptions): Promise<ShuffleService> {
  const { settings, security, log, hosts } = options;
  const roots = localRoots(settings);
  const listeners: (() => void)[] = [];
  const registry: Registry = new Registry({
    folders: new LocalFolders(roots),
    log,
    onForget: (dirs) => blocks.forget(dirs),
    onNewApplication: () => listeners.forEach((each) => each()),
  });
  const blocks = new BlockServer({ settings, security, log, executors: registry });
  const description = { localDirs: roots, isInWorker: options.isInWorker ?? false };
  const grpc = createGrpcGateway(registry, description, { security, log });
  const gate = new Gate();
  const routes = [
    ...probeRoutes(
      () => (gate.isOpen ? undefined : 'reading its store'),
      () => shuffleMetrics(blocks, registry),
    ),
    ...sparkMetricRoutes([sparkShuffleMetrics(blocks, registry)], settings, log),
  ];
  const backlog = settings.get('spark.shuffle.io.backLog');

  // The port comes first: holding it shows that no other service is using the store.
  const listener = await listen({
    purpose: 'the shuffle service',
    portSetting: 'spark.shuffle.service.port',
    host: settings.get('spark.hearth.shuffle.bindAddress') ?? hosts.bind,
    port: settings.get('spark.shuffle.service.port'),
    backlog: backlog > 0 ? backlog : undefined,
    security: security.rpcPort,
    protocols: {
      spark: gate.before(blocks),
      grpc: gate.before(grpc),
      http: createHttpServer({ routes, security, settings, log }),
    },
    settings,
    log,
  }).catch((error: unknown) => {
    grpc.close();
    blocks.close();
    throw error;
  });
  const store = settings.get('spark.shuffle.service.db.enabled')
    ? new RegistryStore(roots, listener.port, log)
    : undefined;
  let sweeping: Promise<void> | undefined;
  const sweep = (): void => {
    sweeping ??= registry
      .sweep()
      .catch((error: unknown) => log.warn(`could not sweep stale executors: ${messageOf(error)}`))
      .finally(() => (sweeping = undefined));
  };
  const sweeper = setInterval(sweep, settings.get('spark.hearth.shuffle.sweepInterval')).unref();
  const stopped = new AbortController();
  const stop = async (): Promise<void> => {
    stopped.abort();
    clearInterval(sweeper);
    grpc.close();
    blocks.close();
    await Promise.all([listener.close(), sweeping]);
    await store?.close();
  };

  try {
    if (store) await restore(registry, store, stopped.signal, log);
  } catch (error) {
    await stop();
    throw error;
  }
  gate.open();
  sweep();
  const address = formatAddress({ host: hosts.advertised, port: listener.port });
  return {
    urls: { 'shuffle service': `spark://${address}` },
    stop,
    applicationIds: () => registry.applicationIds,
    onNewApplication: (each) => void listeners.push(each),
  };
}

/** A store that cannot be read keeps neither the service nor its worker from starting. */
async function restore(
  registry: Registry,
  store: RegistryStore,
  stopped: AbortSignal,
  log: Logger,
): Promise<void> {
  const tryAgain = async (): Promise<void> => {
    for (;;) {
      await delay(RETRY_MS, undefined, { signal: stopped, ref: false });
      try {
        await registry.restore(store);
        return log.info('has read its stored executors after all');
      } catch (error) {
        if (!(error instanceof StoreUnreadable)) return log.error(messageOf(error));
      }
    }
  };
  await registry.restore(store).catch((error: unknown) => {
    if (!(error instanceof StoreUnreadable)) throw error;
    log.error(`${error.message}. The executors in it are not served until it can be read.`);
    tryAgain().catch(() => {});
  });
}

/** Holds connections back until the stored executors are known, so that none is told "not registered". */
class Gate {
  isOpen = false;
  private readonly held: (() => void)[] = [];

  before(server: ProtocolServer): ProtocolServer {
    return {
      accept: (socket) => {
        if (this.isOpen) server.accept(socket);
        else this.held.push(() => socket.destroyed || server.accept(socket));
      },
    };
  }

  open(): void {
    this.isOpen = true;
    for (const admit of this.held.splice(0)) admit();
  }
}
