import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import type { Address } from '../../common/net/address.js';
import { loadSecurity } from '../../common/security/security.js';
import { until } from '../../tests/support/until.js';
import { type Connection, RemoteError, type RpcHandler } from './connection.js';
import { encodeFrame } from './frames.js';
import { capturedLog } from './testing/captured-log.js';
import { SparkTransport } from './transport.js';

type Properties = Record<string, string | number | boolean>;

const SECRET = 'a secret that must not cross the wire';
const SASL = { 'spark.authenticate': true, 'spark.authenticate.secret': SECRET };
const AES = { ...SASL, 'spark.network.crypto.enabled': true };
const CTR = { ...AES, 'spark.network.crypto.saslFallback': false };
const GCM = {
  ...CTR,
  'spark.network.crypto.cipher': 'AES/GCM/NoPadding',
  'spark.network.crypto.authEngineVersion': 2,
};

function endpoint(properties: Properties) {
  const settings = Settings.of(properties);
  const { log, messages } = capturedLog();
  const heard: string[] = [];
  const handler: RpcHandler = {
    request(body) {
      heard.push(body.toString());
      if (body.toString() === 'fail') throw new Error('as asked');
      return body.toString() === 'ignore' ? new Promise(() => {}) : body;
    },
    message: (body) => void heard.push(body.toString()),
  };
  const transport = new SparkTransport({ settings, security: loadSecurity(settings), log });
  const logged = (pattern: RegExp) =>
    until(`${pattern} is logged`, () => messages.some((line) => pattern.test(line)));
  return { transport, handler, heard, logged };
}

async function listenOnLoopback(accept: (socket: Socket) => void): Promise<Address> {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}));
    accept(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { host: '127.0.0.1', port: (server.address() as AddressInfo).port };
}

async function startServer(properties: Properties = {}) {
  const server = endpoint(properties);
  const connections: (Connection | undefined)[] = [];
  const address = await listenOnLoopback(async (socket) =>
    connections.push(await server.transport.accept(socket, server.handler)),
  );
  return { ...server, address, connections };
}

function dial(address: Address, properties: Properties = {}) {
  const { transport, handler } = endpoint(properties);
  return transport.connect(address, handler);
}

/** Passes traffic on and keeps a copy. `alter` may change what the client sends. */
async function recordingRelay(target: Address) {
  const relay = { sent: [] as Buffer[], answered: [] as Buffer[], alter: (_: Buffer) => {} };
  const address = await listenOnLoopback((client) => {
    const server = connect(target).on('error', () => {});
    client.on('data', (bytes) => (relay.sent.push(bytes), relay.alter(bytes))).pipe(server);
    server.on('data', (bytes) => relay.answered.push(bytes)).pipe(client);
  });
  return Object.assign(relay, { address });
}

async function sendRaw(address: Address, bytes: Buffer) {
  const socket = connect(address).on('error', () => {});
  socket.resume().write(bytes);
  await new Promise((resolve) => socket.once('close', resolve));
}

test.each([
  ['no authentication', {}],
  ['SASL', SASL],
  ['AES-CTR', CTR],
  ['AES-GCM', GCM],
])('carries requests, failures and messages both ways with %s', async (_, properties) => {
  const server = await startServer(properties);
  const client = await dial(server.address, properties);
  client.send(Buffer.from('first'));
  const large = randomBytes(300_000);
  expect((await client.request(large)).equals(large)).toBe(true);
  await expect(client.request(Buffer.from('fail'))).rejects.toThrow(new RemoteError('as asked'));
  expect(String(await server.connections[0]!.request(Buffer.from('back')))).toBe('back');
  client.send(Buffer.from('last'));
  client.close();
  await server.connections[0]!.closed;
  expect([server.heard[0], server.heard.at(-1)]).toEqual(['first', 'last']);
});

test.each([
  ['SASL', SASL],
  ['AES', CTR],
  ['AES that may fall back', AES],
])('refuses a handshake that was meant for a driver, with %s', async (_, properties) => {
  const server = await startServer(properties);
  const relay = await recordingRelay(server.address);
  const { transport, handler } = endpoint(properties);
  await expect(transport.connect(relay.address, handler, { toDriver: true })).rejects.toThrow();
  await server.logged(/made for a Spark driver/);
  expect(server.connections.filter(Boolean)).toEqual([]);
});

test('fails a request that is not answered in time, or whose connection closes', async () => {
  const server = await startServer();
  const client = await dial(server.address);
  await expect(client.request(Buffer.from('ignore'), 20)).rejects.toThrow(
    /did not answer within 20 ms/,
  );
  const pending = client.request(Buffer.from('ignore'));
  (await until('it is accepted', () => server.connections[0])).close();
  await expect(pending).rejects.toMatchObject({ kind: 'unavailable' });
  await expect(client.request(Buffer.from('late'))).rejects.toMatchObject({ kind: 'unavailable' });
});

test('gives up on a server that never answers the handshake', async () => {
  const address = await listenOnLoopback(() => {});
  await expect(dial(address, { ...SASL, 'spark.network.auth.rpcTimeout': '50ms' })).rejects.toThrow(
    /no answer within 50 ms/,
  );
});

describe.each([
  ['SASL', SASL],
  ['AES-CTR', CTR],
  ['AES-GCM', GCM],
])('%s', (name, properties) => {
  test('turns away a wrong secret and a missing one', async () => {
    const server = await startServer(properties);
    await expect(
      dial(server.address, { ...properties, 'spark.authenticate.secret': 'guess' }),
    ).rejects.toMatchObject({
      kind: 'unauthenticated',
      message: expect.stringMatching(/different values of spark.authenticate.secret/),
    });
    const stranger = await dial(server.address);
    await expect(stranger.request(Buffer.from('hello'))).rejects.toThrow(
      /set spark.authenticate=true/,
    );
    await server.logged(/did not authenticate/);
    expect(server.heard).toEqual([]);
  });

  test('keeps the secret off the wire, and a recording is of no use', async () => {
    const server = await startServer(properties);
    const relay = await recordingRelay(server.address);
    await (await dial(relay.address, properties)).request(Buffer.from('my words'));
    const wire = Buffer.concat([...relay.sent, ...relay.answered]);
    expect(wire.includes(SECRET) || wire.includes(btoa(SECRET))).toBe(false);
    expect(wire.includes('my words')).toBe(name === 'SASL');

    await sendRaw(server.address, Buffer.concat(relay.sent));
    expect(server.heard).toEqual(['my words']);

    const impostor = await listenOnLoopback((socket) =>
      socket.write(Buffer.concat(relay.answered)),
    );
    await expect(dial(impostor, properties)).rejects.toMatchObject({ kind: 'unauthenticated' });
  });
});

test('falls back to SASL only where both ends allow it', async () => {
  const outcome = async (server: Properties, client: Properties) =>
    dial((await startServer(server)).address, client).then(() => 'connected', String);
  expect(await outcome(AES, SASL)).toBe('connected');
  expect(await outcome(SASL, AES)).toBe('connected');
  expect(await outcome(CTR, SASL)).toMatch(/saslFallback is off/);
  expect(await outcome(SASL, CTR)).toMatch(/spark.network.crypto.enabled is not in use/);
});

test('refuses to start with TLS and AES where neither may give way', () => {
  expect(() => endpoint({ ...CTR, 'spark.ssl.rpc.enabled': true })).toThrow(/TLS already encrypts/);
});

test('refuses to start with AES but no secret', () => {
  expect(() => endpoint({ 'spark.network.crypto.enabled': true })).toThrow(
    /Set spark.authenticate=true/,
  );
});

test('notices a changed byte under GCM', async () => {
  const server = await startServer(GCM);
  const relay = await recordingRelay(server.address);
  const client = await dial(relay.address, GCM);
  relay.alter = (bytes) => (bytes[bytes.length - 20]! ^= 1);
  await expect(client.request(Buffer.from('pay one coin'))).rejects.toThrow(/connection/);
  await server.logged(/cannot be decrypted/);
  expect(server.heard).toEqual([]);
});

test('limits size and time before authentication', async () => {
  const server = await startServer(SASL);
  await sendRaw(
    server.address,
    encodeFrame({ type: 'rpc-request', requestId: 1n, body: Buffer.alloc(9000) }),
  );
  await server.logged(/over the limit of 8192/);
  const impatient = await startServer({ ...SASL, 'spark.network.auth.rpcTimeout': '50ms' });
  await sendRaw(impatient.address, Buffer.alloc(3));
  await impatient.logged(/did not authenticate in time/);
});
