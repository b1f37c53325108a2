import { randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import zookeeper from 'node-zookeeper-client';
import pino from 'pino';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  backendContract,
  campaign,
  lead,
  type Properties,
  put,
  texts,
} from '../../master/store/testing/backend-contract.js';
import version1 from '../../master/store/zookeeper/fixtures/nodes-v1.json' with { type: 'json' };
import { TestCluster } from '../support/cluster.js';
import { FaultyProxy } from '../support/faulty-proxy.js';
import { TestProcess } from '../support/processes.js';
import { SPARK_4, sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';
import { zooKeeperCommand } from '../support/zookeeper.js';

const host = `127.${randomInt(1, 255)}.${randomInt(0, 255)}.1`;
const DIR = 'spark.deploy.zookeeper.dir';
const newStore = (more: Properties = {}): Properties => ({
  'spark.deploy.recoveryMode': 'zookeeper',
  'spark.deploy.zookeeper.url': host,
  [DIR]: `/${randomUUID()}`,
  'spark.hearth.zookeeper.sessionTimeout': '30s',
  ...more,
});

async function throughProxy(store: Properties, sessionTimeout = '30s') {
  const proxy = await FaultyProxy.start(host, 2181);
  const proxied = {
    ...store,
    'spark.deploy.zookeeper.url': proxy.address,
    'spark.hearth.zookeeper.sessionTimeout': sessionTimeout,
  };
  return { proxy, proxied };
}

/** Somebody else's client, without credentials, on paths under the store's folder. */
async function outsider(store: Properties) {
  const client = zookeeper.createClient(host);
  onTestFinished(() => client.close());
  client.connect();
  await once(client, 'connected');
  const call =
    (method: 'create' | 'getData' | 'setData' | 'getChildren' | 'remove') =>
    (path: string, ...rest: unknown[]) =>
      promisify<any>(client[method]).call(client, store[DIR] + path, ...rest);
  return {
    create: call('create'),
    read: call('getData'),
    write: call('setData'),
    list: call('getChildren'),
    remove: call('remove'),
  };
}

async function refusalOf(store: Properties): Promise<string> {
  const lines: string[] = [];
  const { history, backend } = await campaign(
    store,
    undefined,
    pino({ level: 'error' }, { write: (line) => lines.push(line) }),
  );
  const line = await until('the master logs a refusal', () => lines[0]);
  expect(history).toEqual([]);
  await backend.close();
  return line;
}

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'hearth-test-'));
  const command = zooKeeperCommand({
    sparkHome: sparkHome(SPARK_4),
    folder,
    hosts: [host],
    tickMs: 1000,
  });
  // Not awaited, so the first master is up before ZooKeeper.
  const server = new TestProcess(command, { env: process.env, cwd: folder });
  return async () => {
    await server.stop('SIGKILL');
    rmSync(folder, { recursive: true });
  };
});

backendContract(newStore);

test('a standby names the leader, and takes over when that closes', async () => {
  const store = newStore();
  const first = await lead(store);
  const second = await campaign(store, 'spark://b:7077');
  await until(
    'the standby knows the leader',
    () => second.backend.leaderUrl() === 'spark://a:7077',
  );
  expect(second.history).toEqual([]);
  await first.backend.close();
  // The node is gone or taken already, so nobody waits for a timeout.
  const holder = await (await outsider(store)).read('/hearth/leader').catch(() => 'nobody');
  expect(String(holder)).not.toBe('spark://a:7077');
  await second.term();
  expect(second.backend.leaderUrl()).toBe('spark://b:7077');
});

test('a short outage changes nothing, even if it swallows the reply to a write', async () => {
  const store = newStore();
  const { proxy, proxied } = await throughProxy(store);
  const { term, history } = await lead(proxied);
  const { read } = await outsider(store);
  proxy.mode = 'deaf';
  const writes = [term.write([put('a', '1')]), term.write([put('b', '2')])];
  await until('the first write is applied', () => read('/hearth/records/a@0'));
  proxy.reset();
  await Promise.all(writes);
  expect(await texts(term)).toEqual({ a: '1', b: '2' });
  expect(history).toEqual(['elected']);
});

test('a leader that is cut off steps down by itself, and leads again later', async () => {
  const store = newStore();
  const { proxy, proxied } = await throughProxy(store, '3s');
  const first = await campaign(proxied);
  const stale = await first.term();
  const second = await campaign(store, 'spark://b:7077');
  proxy.mode = 'silent';
  const refused = expect(stale.write([put('stale', '')])).rejects.toMatchObject({
    kind: 'unavailable',
  });
  const term = await second.term();
  expect(first.history).toEqual(['elected', 'deposed']);
  await refused;
  await term.write([put('fresh', '')]);
  proxy.reset();
  await until(
    'the old leader follows the new',
    () => first.backend.leaderUrl() === 'spark://b:7077',
  );
  await second.backend.close();
  expect(await texts(await first.term(2))).toEqual({ fresh: '' });
});

test('a leader that has not heard of its successor cannot write', async () => {
  const store = newStore();
  const { proxy, proxied } = await throughProxy(store);
  const stale = await lead(proxied);
  const { remove, list } = await outsider(store);
  proxy.mode = 'deaf';
  await remove('/hearth/leader');
  const { term } = await lead(store);
  const refused = expect(stale.term.write([put('stale', '')])).rejects.toMatchObject({
    kind: 'unavailable',
  });
  await term.write([put('fresh', '')]);
  proxy.reset();
  await refused;
  expect(await list('/hearth/records')).toEqual(['fresh@0']);
});

test.each([
  ['staged', 1_000_000, 'old'],
  ['half applied', 3_000_000, 'new'],
])(
  'a batch of megabytes that is %s when its leader goes is whole or absent',
  async (_, budgetBytes, outcome) => {
    const store = newStore();
    const { proxy, proxied } = await throughProxy(store);
    const first = await lead(proxied);
    const batch = (word: string) =>
      Array.from({ length: 20 }, (_, n) => put(`k${n}`, word.padEnd(100_000)));
    await first.term.write(batch('old'));
    proxy.budgetBytes = budgetBytes;
    first.term.write(batch('new')).catch(() => {});
    await until('the leader is cut off', () => proxy.mode === 'silent');
    const { remove, list } = await outsider(store);
    await remove('/hearth/leader');
    const { term } = await lead(store);
    expect(Object.values(await texts(term)).map((text) => text.trim())).toEqual(
      Array(20).fill(outcome),
    );
    expect(await list('/hearth/staged')).toEqual([]);
  },
);

test("opens nodes of format 1 beside Spark's, and refuses a later format", async () => {
  const store = newStore();
  const { create, read, write } = await outsider(store);
  for (const [path, hex] of Object.entries({ '': '', '/master_status': 'aced', ...version1 }))
    await create(path, Buffer.from(hex, 'hex'));
  const { term, backend } = await lead(store);
  expect(await texts(term)).toEqual({ 'driver/1': 'first driver', 'worker/2': 'new' });
  expect(term.epoch).toBe(9_000_000_000_001);
  expect((await read('/master_status')).toString('hex')).toBe('aced');
  await backend.close();
  await write('/hearth/header', Buffer.of(8, 2));
  expect(await refusalOf(store)).toMatch(/has format 2.*Run the newer Hearth/);
});

test('the secret guards the nodes, those from before it too', async () => {
  const open = newStore();
  const before = await lead(open);
  await before.term.write([put('early', '1')]);
  await before.backend.close();

  const guarded = { ...open, 'spark.authenticate': 'true', 'spark.authenticate.secret': 'first' };
  const { proxy, proxied } = await throughProxy(guarded);
  const { term, backend } = await lead(proxied);
  proxy.reset();
  await term.write([put('late', '2')]);
  await backend.close();
  const { read } = await outsider(open);
  for (const path of ['/hearth/records/early@0', '/hearth/records/late@0', '/hearth/header'])
    await expect(read(path)).rejects.toMatchObject({ name: 'NO_AUTH' });

  const rotated = { ...guarded, 'spark.authenticate.secret': 'second' };
  expect(await refusalOf(rotated)).toMatch(/access is denied.*spark.hearth.zookeeper.secret/);
  const again = await lead({ ...rotated, 'spark.hearth.zookeeper.secret': 'first' });
  expect(await texts(again.term)).toEqual({ early: '1', late: '2' });
});

test('a master calls a deleted record node damage, and starts once the node is back', async () => {
  const store = newStore();
  const cluster = new TestCluster(store);
  const master = await cluster.startMaster();
  const submitted = await cluster.submit(['--deploy-mode', 'cluster', 'true']).finished();
  const id = submitted.stdout.trim();
  await master.stop('SIGTERM');

  const { create, read, remove } = await outsider(store);
  const path = `/hearth/records/${encodeURIComponent(`state/driver/${id}`)}@0`;
  const record = await read(path);
  await remove(path);
  const refusing = cluster.hearth(['master', '--host', cluster.host()]);
  expect(await refusing.exited).toBe(1);
  expect(refusing.output).toMatch(/store is damaged: it lacks 1 of its \d+ records/);

  await create(path, record);
  await cluster.startMaster();
  expect((await cluster.status()).drivers).toMatchObject([{ id }]);
});
