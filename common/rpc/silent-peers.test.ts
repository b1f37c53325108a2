import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import { makeIdentity } from '../../tests/support/certificates.js';
import { FaultyProxy } from '../../tests/support/faulty-proxy.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { until } from '../../tests/support/until.js';
import { hostSilenceMs } from '../net/host-silence.js';
import { connectionTo, guardedPort } from '../security/testing/guarded-port.js';

const SILENCE_MS = 1000;
const silence = { kind: 'unavailable', message: 'no answer in 1 s' };

async function* endless(midway: () => void) {
  for (let count = 0; ; count++) {
    if (count === 20) midway();
    yield { data: Buffer.alloc(65536), expected: undefined };
  }
}

/** A server whose network falls silent in the middle of a download. */
async function serveThroughProxy() {
  const { grpc, port } = await guardedPort({});
  const proxy = await FaultyProxy.start('127.0.0.1', port);
  const fallSilent = () => (proxy.mode = 'silent');
  const ended: string[] = [];
  const handlers = {
    async upload(requests: AsyncIterable<unknown>) {
      try {
        for await (const request of requests) if (request) fallSilent();
      } catch (error) {
        ended.push((error as Error).message);
      }
      return { digest: '', sizeBytes: 0 };
    },
    async *download() {
      try {
        yield* endless(fallSilent);
      } finally {
        ended.push('download');
      }
    },
  };
  grpc.add(ArtifactServiceDefinition, 'modify', handlers, { silenceMs: SILENCE_MS });
  const connection = connectionTo(Number(proxy.address.split(':')[1]), {});
  return { connection, artifacts: connection.service(ArtifactServiceDefinition), ended };
}

it('ends a stalled download at both ends', async () => {
  const { artifacts, ended } = await serveThroughProxy();
  const pieces = Readable.from(artifacts.download({ digest: '' }, { silenceMs: SILENCE_MS }));
  await expect(pieces.toArray()).rejects.toMatchObject(silence);
  await until('the server lets go', () => ended.includes('download'));
});

it('ends a stalled upload at the server, and at a client that aborts', async () => {
  const { connection, artifacts, ended } = await serveThroughProxy();
  const uploading = artifacts.upload(endless(() => {}));
  await until('the server lets go', () => ended.includes(silence.message));
  connection.abort();
  await expect(uploading).rejects.toMatchObject({ kind: 'unavailable' });
});

it.runIf(process.platform === 'linux')('can ask the kernel about a peer behind TLS', async () => {
  const { key, certificate } = makeIdentity(scratchFolder(), 'server');
  const tls = {
    'spark.ssl.enabled': true,
    'spark.ssl.privateKey': key,
    'spark.ssl.certChain': certificate,
    'spark.ssl.trustStore': certificate,
  };
  const { grpc, port } = await guardedPort(tls);
  let served: Socket | undefined;
  grpc.add(ArtifactServiceDefinition, 'modify', {
    upload: (_, { socket }) => ((served = socket), new Promise(() => {})),
    download: () => endless(() => {}),
  });
  const connection = connectionTo(port, tls);
  const uploading = connection.service(ArtifactServiceDefinition).upload([]);
  const socket = await until('the call arrives', () => served);
  expect([hostSilenceMs(socket), connection.hostSilenceMs()]).not.toContain(undefined);
  connection.abort();
  await expect(uploading).rejects.toMatchObject({ kind: 'unavailable' });
  await until('the server sees the reset', () => socket.destroyed);
});
