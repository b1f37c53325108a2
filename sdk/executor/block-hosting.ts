import { randomUUID } from 'node:crypto';
import { realpath, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';
import { formatAddress } from '../../common/net/address.js';
import { listen } from '../../common/net/listener.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { ShuffleServiceDefinition } from '../../proto/gen/hearth/v1/shuffle.js';
import type { ExecutorDirs } from '../../spark/shuffle/layout.js';
import type { ExecutorOptions } from './executor-options.js';

/** Where an executor's map output lies, and the port on its host that serves it. */
export interface BlockHosting {
  readonly dirs: ExecutorDirs;
  readonly port: number;
  close(): Promise<void>;
}

export async function hostBlocks(options: ExecutorOptions): Promise<BlockHosting> {
  const { settings, local } = options;
  const dirs = {
    localDirs: await Promise.all(options.localDirs.map(createBlockDir)),
    subDirsPerLocalDir: settings.get('spark.diskStore.subDirectories'),
  };
  if (local) return { dirs, port: 0, close: () => removeAll(dirs) };
  try {
    if (!settings.get('spark.shuffle.service.enabled')) return await serve(dirs, options);
    const port = settings.get('spark.shuffle.service.port');
    await register(dirs, port, options);
    // The files outlive the executor: the service deletes them when the application ends.
    return { dirs, port, close: () => Promise.resolve() };
  } catch (error) {
    await removeAll(dirs);
    throw error;
  }
}

async function createBlockDir(root: string): Promise<string> {
  const path = join(root, `blockmgr-${randomUUID()}`);
  makeFolder(path);
  return realpath(path);
}

async function removeAll({ localDirs }: ExecutorDirs): Promise<void> {
  for (const dir of localDirs) await rm(dir, { recursive: true, force: true });
}

async function serve(dirs: ExecutorDirs, options: ExecutorOptions): Promise<BlockHosting> {
  const { settings, log, host } = options;
  const { BlockServer } = await import('../../spark/shuffle/block-server.js');
  const security = loadSecurity(settings);
  const find = (applicationId: string, executorId: string): ExecutorDirs | undefined =>
    applicationId === options.applicationId && executorId === options.executorId ? dirs : undefined;
  const server = new BlockServer({ settings, security, log, executors: { find } });
  const port = settings.get('spark.blockManager.port');
  const listener = await listen({
    purpose: "the executor's map output",
    portSetting: 'spark.blockManager.port',
    host: settings.get('spark.executor.bindAddress') ?? host,
    port,
    mayMove: port !== 0,
    security: security.rpcPort,
    protocols: { spark: server },
    settings,
    log,
  });
  return {
    dirs,
    port: listener.port,
    async close() {
      server.close();
      await listener.close();
      await removeAll(dirs);
    },
  };
}

async function register(dirs: ExecutorDirs, port: number, options: ExecutorOptions): Promise<void> {
  const { settings, log, host, applicationId, executorId } = options;
  const security = loadSecurity(settings);
  const timeoutMs = settings.get('spark.shuffle.registration.timeout');
  const request = { ...dirs, localDirs: [...dirs.localDirs], applicationId, executorId };
  for (let attempt = 1; ; attempt++) {
    const deadlineMs = performance.now() + timeoutMs;
    const connection = new RpcConnection({ host, port }, security, applicationId);
    try {
      await connection.service(ShuffleServiceDefinition).registerExecutor(request, { timeoutMs });
      return;
    } catch (error) {
      const problem = `Cannot register with the shuffle service at ${formatAddress({ host, port })}: ${messageOf(error)}`;
      if (attempt >= settings.get('spark.shuffle.registration.maxAttempts')) {
        const remedy = 'Start it there, or set spark.shuffle.service.enabled=false.';
        throw new UserError(`${problem} ${remedy}`, 'unavailable');
      }
      log.warn({ attempt }, problem);
    } finally {
      connection.close();
    }
    // A refused connection fails at once, and a restarting service needs the time.
    await sleep(Math.max(0, deadlineMs - performance.now()));
  }
}
