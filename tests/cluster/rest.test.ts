import { createServer } from 'node:net';
import { expect, it } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { listenForTest } from '../support/listen.js';

const REQUEST = {
  action: 'CreateSubmissionRequest',
  clientSparkVersion: '4.0.0',
  appResource: 'file:/jobs/report.jar',
  mainClass: 'Report',
  sparkProperties: {},
};

function restClient(host: string, port = 6066, token?: string) {
  const call = async (method: string, path: string, body?: string) => {
    const headers = token ? { authorization: `Bearer ${token}` } : undefined;
    const reply = await fetch(new URL(path, `http://${host}:${port}/v1/submissions/`), {
      method,
      body,
      headers,
    });
    const text = await reply.text();
    return { status: reply.status, text, ...(text.startsWith('{') && JSON.parse(text)) };
  };
  return {
    get: (path: string) => call('GET', path),
    post: (path: string, body?: string) => call('POST', path, body),
    create: (changes = {}) => call('POST', 'create', JSON.stringify({ ...REQUEST, ...changes })),
  };
}

it("serves Spark's submission API on both ports", async () => {
  const cluster = new TestCluster({ 'spark.master.rest.maxRequestBodySize': '10k' });
  await cluster.startMaster();
  const [rest, rpc] = [restClient(cluster.host()), restClient(cluster.host(), 7077)];

  const created = await rest.create({ extra: 1, sparkProperties: { 'spark.driver.memory': '2g' } });
  const id = created.submissionId;
  expect(created).toMatchObject({
    status: 200,
    action: 'CreateSubmissionResponse',
    success: true,
    unknownFields: ['extra'],
  });
  expect((await cluster.status()).drivers).toMatchObject([{ id, request: { memoryMib: 2048 } }]);
  const waiting = await rpc.get(`status/${id}`);
  expect(waiting.text).toMatch(/^\{\n {2}"action" : "\w+",\n {2}"driverState" : "SUBMITTED",\n/);
  expect(waiting).not.toHaveProperty('workerId');

  expect(await rpc.post(`kill/${id}`)).toMatchObject({ submissionId: id, success: true });
  expect(await rest.post(`kill/${id}`)).toMatchObject({ status: 200, success: false });
  expect(await rest.get(`status/${id}`)).toMatchObject({ driverState: 'KILLED', success: true });
  const second = (await rpc.create()).submissionId;
  expect(await rest.post('killall')).toMatchObject({ action: 'KillAllSubmissionResponse' });
  expect(await rest.get(`status/${second}`)).toMatchObject({ driverState: 'KILLED' });
  expect(await rest.post('clear')).toMatchObject({ action: 'ClearResponse', success: true });
  expect(await rest.get(`status/${id}`)).toMatchObject({ status: 200, success: false });
  expect(await rest.get('readyz')).toMatchObject({ action: 'ReadyzResponse', success: true });

  for (const [status, reply] of [
    [400, await rest.post('create', '{"action":')],
    [400, await rest.create({ mainClass: undefined })],
    [400, await rest.create({ sparkProperties: { 'spark.driver.cores': 'many' } })],
    [400, await rest.post('kill/')],
    [400, await rest.get('frobnicate')],
    [413, await rest.create({ appArgs: ['x'.repeat(11_000)] })],
    [468, await rest.get('/')],
    [468, await rpc.get('/v2/submissions/status/x')],
  ])
    expect(reply).toMatchObject({ status, action: 'ErrorResponse' });
  expect((await cluster.status()).drivers).toEqual([]);
});

it('reads a body as it was encoded, or refuses it', async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  const json = JSON.stringify({ ...REQUEST, sparkProperties: { 'spark.app.name': 'Café' } });
  const create = async (body: Buffer, charset?: string) => {
    const reply = await fetch(`http://${cluster.host()}:6066/v1/submissions/create`, {
      method: 'POST',
      body: new Uint8Array(body),
      headers: { 'content-type': `application/json${charset ? `;charset=${charset}` : ''}` },
    });
    const { submissionId, message } = (await reply.json()) as Record<string, string>;
    const { drivers } = await cluster.status();
    return drivers.find(({ id }) => id === submissionId)?.name ?? `${reply.status} ${message}`;
  };

  expect(await create(Buffer.from(`\uFEFF${json}`), 'UTF-8')).toBe('Café');
  expect(await create(Buffer.from(`\uFEFF${json}`, 'utf16le'))).toBe('Café');
  expect(await create(Buffer.from(json, 'latin1'), 'ISO-8859-1')).toBe('Café');
  expect(await create(Buffer.from(json, 'latin1'))).toMatch(/^400 .*not UTF-8/);
  expect(await create(Buffer.from(json), 'runes')).toMatch(/^400 .*runes/);
  expect(await create(Buffer.alloc(4 * 1024 * 1024 + 1, ' '))).toMatch(/^413 .*4 MiB/);
});

it('demands a token, and lets only owners and those in the ACLs act', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a secret that is long enough to sign with',
    'spark.acls.enable': true,
    'spark.modify.acls': 'editor',
    'spark.ui.view.acls': 'reader',
    'spark.admin.acls': 'boss',
  });
  const as = async (user: string) => {
    const { stdout } = await cluster.hearth(['token', '--user', user]).finished();
    return restClient(cluster.host(), 6066, stdout.trim());
  };
  const [editor, reader, boss] = await Promise.all(['editor', 'reader', 'boss'].map(as));
  await cluster.startMaster();

  expect((await restClient(cluster.host()).create()).status).toBe(401);
  expect((await reader.create()).status).toBe(403);
  const id = (await editor.create({ environmentVariables: { SPARK_USER: 'boss' } })).submissionId;
  expect((await cluster.status()).drivers).toMatchObject([{ id, user: 'editor' }]);
  expect((await reader.post(`kill/${id}`)).status).toBe(403);
  expect((await editor.post('killall')).status).toBe(403);
  expect(await reader.get(`status/${id}`)).toMatchObject({ driverState: 'SUBMITTED' });
  expect(await editor.post(`kill/${id}`)).toMatchObject({ success: true });
  expect(await boss.post('clear')).toMatchObject({ success: true });
});

const LOCKED = {
  'spark.authenticate': true,
  'spark.authenticate.secret': 'a secret that is long enough to sign with',
};

it("refuses in Spark's JSON, and names the driver that was asked about", async () => {
  const cluster = new TestCluster(LOCKED);
  await cluster.startMaster();
  for (const port of [6066, 7077]) {
    const rest = restClient(cluster.host(), port);
    const refused = { status: 401, action: 'ErrorResponse' };
    const named = { ...refused, submissionId: 'driver-1', success: false };
    expect(await rest.create()).toMatchObject(refused);
    expect(await rest.get('status/driver-1')).toMatchObject({
      ...named,
      message: expect.stringContaining('spark.hearth.rest.openStatus'),
    });
    expect(await rest.post('kill/driver-1')).toMatchObject({
      ...named,
      message: expect.stringContaining('needs a token'),
    });
    expect(await rest.get('status/%zz')).toMatchObject({ status: 400, action: 'ErrorResponse' });

    // Java's own client asks for HTML first, and must not be given the sign-in page.
    const url = `http://${cluster.host()}:${port}/v1/submissions`;
    const java = await fetch(`${url}/status/driver-1`, { headers: { accept: 'text/html, */*' } });
    expect(await java.json()).toMatchObject({ submissionId: 'driver-1' });
    const headers = { origin: 'http://other.invalid' };
    const foreign = await fetch(`${url}/killall`, { method: 'POST', headers });
    expect([foreign.status, await foreign.json()]).toMatchObject([
      403,
      { action: 'ErrorResponse' },
    ]);
  }
});

it("tells a driver's state without a token if that is opened, and nothing else", async () => {
  const cluster = new TestCluster({ ...LOCKED, 'spark.hearth.rest.openStatus': true });
  const token = (await cluster.hearth(['token', '--user', 'ada']).finished()).stdout.trim();
  await cluster.startMaster();
  const [anyone, ada] = [restClient(cluster.host()), restClient(cluster.host(), 6066, token)];
  const id = (await ada.create()).submissionId;
  await ada.post(`kill/${id}`);

  expect(JSON.parse((await anyone.get(`status/${id}`)).text)).toEqual({
    action: 'SubmissionStatusResponse',
    driverState: 'KILLED',
    serverSparkVersion: expect.any(String),
    submissionId: id,
    success: true,
  });
  expect(await anyone.get('status/driver-0')).toMatchObject({ status: 200, success: false });
  expect(await ada.get(`status/${id}`)).toHaveProperty('message');
  const refused = await Promise.all([
    restClient(cluster.host(), 6066, 'forged').get(`status/${id}`),
    anyone.create(),
    ...[`kill/${id}`, `status/${id}`, 'killall', 'clear'].map((path) => anyone.post(path)),
    ...['readyz', 'status', '/routes'].map(anyone.get),
  ]);
  expect(refused.map(({ status }) => status)).toEqual(refused.map(() => 401));
});

it('does without a busy default port, but not without one that was asked for', async () => {
  const cluster = new TestCluster();
  await listenForTest(createServer(), cluster.host(), 6066);

  const insistent = cluster.hearth(['master', '--conf', 'spark.master.rest.port=6066']);
  expect(await insistent.exited).toBe(1);
  expect(insistent.output).toMatch(/already in use.*spark\.master\.rest\.port/);

  await cluster.startMaster();
  expect(await restClient(cluster.host(), 7077).get('readyz')).toMatchObject({ success: true });
});
