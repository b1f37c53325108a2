import { once } from 'node:events';
import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { status } from '@grpc/grpc-js';
import { expect, it, onTestFinished } from 'vitest';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import { guardedPort } from '../security/testing/guarded-port.js';

const MIB = 1024 * 1024;

function prefix(sizeBytes: number, compressed = false): Buffer {
  const bytes = Buffer.from([Number(compressed), 0, 0, 0, 0]);
  bytes.writeUInt32BE(sizeBytes, 1);
  return bytes;
}

/** The status with which a locked port answers these bytes. A call that waits for more times out. */
async function statusFor(path: string, bytes: Buffer, { headers = {}, end = false } = {}) {
  const { url, grpc } = await guardedPort({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'swordfish',
  });
  grpc.add(ArtifactServiceDefinition, 'view', {
    upload: () => Promise.reject(new Error('admitted')),
    async *download() {},
  });
  const session = connect(url).on('error', () => {});
  onTestFinished(() => session.destroy());
  const call = session.request({
    ':method': 'POST',
    ':path': path,
    'content-type': 'application/grpc',
    'grpc-timeout': '5S',
    ...headers,
  });
  call.resume().write(bytes);
  if (end) call.end();
  const [head] = await once(call, 'response');
  return status[head['grpc-status'] ?? (await once(call, 'trailers'))[0]['grpc-status']];
}

it.each([
  '/hearth.v1.ShuffleService/RemoveApplication',
  '/hearth.v1.ArtifactService/Download',
  '/hearth.v1.ArtifactService/Upload',
  '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo',
])('%s without a valid token is refused before its message has come', async (path) => {
  for (const headers of [{}, { authorization: 'Bearer junk' }])
    expect(await statusFor(path, prefix(60 * MIB), { headers })).toBe('UNAUTHENTICATED');
});

it.each(['Check', 'Watch'])('health %s takes no large message, packed or not', async (name) => {
  const path = `/grpc.health.v1.Health/${name}`;
  expect(await statusFor(path, prefix(MIB))).toBe('RESOURCE_EXHAUSTED');
  const packed = gzipSync(Buffer.alloc(MIB / 4));
  const bytes = Buffer.concat([prefix(packed.length, true), packed]);
  const headers = { 'grpc-encoding': 'gzip' };
  expect(await statusFor(path, bytes, { headers })).toBe('RESOURCE_EXHAUSTED');
});

it('health needs no token', async () => {
  expect(await statusFor('/grpc.health.v1.Health/Check', prefix(0), { end: true })).toBe('OK');
});
