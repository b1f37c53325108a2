import { createHash } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import type { Address } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { ShuffleServiceDefinition } from '../../proto/gen/hearth/v1/shuffle.js';
import { BlockClient } from '../../spark/shuffle/block-client.js';
import type { ExecutorDirs } from '../../spark/shuffle/layout.js';
import type { FetchRequest } from '../../spark/shuffle/messages.js';
import { capturedLog } from '../../spark/transport/testing/captured-log.js';
import { SparkTransport } from '../../spark/transport/transport.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { startShuffleService } from '../shuffle-service.js';

export type Properties = Record<string, string | number | boolean>;

export const LOCKED = { 'spark.authenticate': true, 'spark.authenticate.secret': 'open sesame' };

/** A service in this process, on loopback, with a client for application `app`. */
export async function startService(properties: Properties = {}, root = scratchFolder()) {
  const settings = Settings.of({
    'spark.local.dir': root,
    'spark.shuffle.service.port': 0,
    'spark.shuffle.service.db.enabled': false,
    ...properties,
  });
  const { log, messages } = capturedLog();
  const host = '127.0.0.1';
  const hosts = { bind: host, advertised: host };
  const daemon = await startShuffleService({
    settings,
    security: loadSecurity(settings),
    log,
    hosts,
  });
  let stopped: Promise<void> | undefined;
  const stop = () => (stopped ??= daemon.stop('leave'));
  onTestFinished(stop);
  const address = { host, port: Number(daemon.urls['shuffle service']!.split(':').at(-1)) };
  return { root, messages, stop, ...clientOf(address, properties) };
}

/** Talks to any block server as one application, about its executor `1`. */
export function clientOf(address: Address, properties: Properties = {}, applicationId = 'app') {
  const settings = Settings.of(properties);
  const options = { settings, security: loadSecurity(settings), log: silentLogger };
  const client = new BlockClient({ ...options, applicationId });
  const grpc = new RpcConnection(address, options.security, applicationId);
  onTestFinished(() => {
    client.close();
    grpc.close();
  });
  const target = { applicationId, executorId: '1' };
  const pieces = (mapIds: number[], reduceIds: number[][], more: Partial<FetchRequest> = {}) =>
    client.fetch(address, {
      executorId: '1',
      shuffleId: 0,
      batch: false,
      mapIds,
      reduceIds,
      ...more,
    });

  return {
    address,
    client,
    target,
    pieces,
    grpc: grpc.service(ShuffleServiceDefinition),
    async dial() {
      const channel = await new SparkTransport(options).dialChannel(address, { applicationId });
      onTestFinished(() => void channel.socket.destroy());
      return channel;
    },
    register: (dirs: ExecutorDirs, executorId = '1') =>
      client.request(address, {
        type: 'register-executor',
        applicationId,
        executorId,
        shuffleManager: 'sort',
        ...dirs,
      }),
    /** The digest of each block. */
    async fetch(...request: Parameters<typeof pieces>) {
      const digests: string[] = [];
      let hash = createHash('sha256');
      for await (const { bytes, last } of pieces(...request)) {
        hash.update(bytes);
        if (!last) continue;
        digests.push(hash.digest('hex'));
        hash = createHash('sha256');
      }
      return digests;
    },
    async metric(name: string) {
      const text = await (await fetch(`http://${address.host}:${address.port}/metrics`)).text();
      return Number(new RegExp(`^hearth_${name} (.*)$`, 'm').exec(text)![1]);
    },
  };
}

export function digest(bytes: Buffer | string) {
  return createHash('sha256').update(bytes).digest('hex');
}
