import { readFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { Tokens } from '../../common/security/tokens.js';
import { LogQuery } from '../../proto/gen/hearth/v1/child.js';
import {
  ClusterServiceDefinition,
  DriverState,
  MasterState,
  SubmitDriverRequest,
} from '../../proto/gen/hearth/v1/cluster.js';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import * as client from '../../spark/deploy/testing/client-messages.js';
import { asBoolean, asOption, asString, field } from '../../spark/serialization/scala-reading.js';
import { boxedInt } from '../../spark/serialization/scala-writing.js';
import { type Properties, TestCluster } from '../support/cluster.js';
import { listenForTest } from '../support/listen.js';
import { SparkImpostor } from '../support/spark-impostor.js';
import { until } from '../support/until.js';

const SECRET = 'the secret of the whole cluster';
const AES = { 'spark.network.crypto.enabled': true, 'spark.network.crypto.saslFallback': false };
const ACLS = { 'spark.acls.enable': true, 'spark.admin.acls': 'operator' };

const own = (secret: string) => ({ 'spark.authenticate.secret': secret });
const tokenOf = (user: string) =>
  new Tokens(new Settings(), SECRET).issue({ user, groups: [], lifetimeMs: 600_000 });

async function sharedCluster(shared: Properties = {}, ofMaster: Properties = {}) {
  const cluster = new TestCluster({ 'spark.authenticate': true, ...own(SECRET), ...shared });
  const settings = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
    ...ofMaster,
  };
  const master = await cluster.startMaster({ settings });
  const connect = (credentials: Properties) => {
    const security = loadSecurity(Settings.of({ 'spark.authenticate': true, ...credentials }));
    const connection = new RpcConnection({ host: cluster.host(), port: 7077 }, security);
    onTestFinished(() => connection.close());
    return {
      ...connection.service(ClusterServiceDefinition),
      ...connection.service(UserServiceDefinition),
    };
  };
  const admin = connect(own(SECRET));
  const add = async (name: string, gateway = false) =>
    (await admin.addUser({ name, account: '', gateway })).secret;
  const http = async (token: string, port: number, path: string, body?: object) => {
    const reply = await fetch(`http://${cluster.host()}:${port}${path}`, {
      method: path.includes('/status/') ? 'GET' : 'POST',
      headers: { authorization: `Bearer ${token}`, connection: 'close' },
      body: body && JSON.stringify(body),
      redirect: 'manual',
    });
    return { status: reply.status, text: await reply.text() };
  };
  return { cluster, master, settings, connect, admin, add, http };
}

async function register(driver: SparkImpostor, environment = {}, address = driver.address) {
  driver.tell(client.registerApplication(address, { environment }));
  return asString(field(await driver.heard('RegisteredApplication'), 'appId'));
}

async function submit(driver: SparkImpostor, environment = {}) {
  const reply = await driver.ask(client.requestSubmitDriver({ environment }));
  return asOption(field(reply, 'driverId'), asString) ?? asString(field(reply, 'message'));
}

async function requestExecutors(driver: SparkImpostor, appId: string) {
  const resourceProfileToTotalExecs = client.map([[client.profile(0, {}), boxedInt(3)]]);
  return asBoolean(
    await driver.ask(client.message('RequestExecutors', { appId, resourceProfileToTotalExecs })),
  );
}

it.each([
  ['SASL, without ACLs', {}, {}],
  ['AES, with ACLs', AES, ACLS],
])("keeps users from each other's work under %s", async (_, shared, acls) => {
  const { cluster, master, connect, admin, add, http } = await sharedCluster(shared, acls);
  await expect(SparkImpostor.start(cluster, own('a guess'))).rejects.toThrow('different values');
  const secrets = [await add('ann'), await add('bob'), await add('livy', true)];
  await expect(SparkImpostor.start(cluster, own('a guess'))).rejects.toThrow('different values');
  const [ann, bob, livy] = await Promise.all(
    secrets.map((secret) => SparkImpostor.start(cluster, own(secret))),
  );
  const [appId, driverId] = [await register(ann), await submit(ann)];
  const claims = { SPARK_USER: 'ann', HEARTH_DRIVER_ID: driverId };
  await register(bob, claims);
  await submit(bob, claims);
  await register(livy, { SPARK_USER: 'carol' });
  await submit(livy, { SPARK_USER: 'carol' });
  for (const token of [await tokenOf('bob'), await tokenOf('livy')]) {
    const created = await http(token, 6066, '/v1/submissions/create', {
      action: 'CreateSubmissionRequest',
      clientSparkVersion: '',
      appResource: 'file:/job.jar',
      mainClass: 'Job',
      appArgs: [],
      sparkProperties: {},
      environmentVariables: { SPARK_USER: 'ann' },
    });
    expect(created.status).toBe(200);
  }
  const { applications, drivers } = await cluster.status();
  expect(applications.map((each) => `${each.user}${each.driverId}`)).toEqual([
    'ann',
    'bob',
    'carol',
  ]);
  expect(drivers.map(({ user }) => user)).toEqual(['ann', 'bob', 'carol', 'bob', 'ann']);

  const about = (who: SparkImpostor, name: string, id = driverId) =>
    who.ask(client.message(name, { driverId: id }));
  for (const stranger of [bob, livy]) {
    stranger.tell(client.message('UnregisterApplication', { appId }));
    expect(await requestExecutors(stranger, appId)).toBe(false);
    const executors = client.message('KillExecutors', { appId, executorIds: client.seq(['0']) });
    expect(asBoolean(await stranger.ask(executors))).toBe(false);
    expect(field(await about(stranger, 'RequestKillDriver'), 'message')).toContain('own work');
    expect(field(await about(stranger, 'RequestDriverStatus'), 'found')).toBe(false);
  }
  const token = await tokenOf('bob');
  for (const stranger of [connect(own(secrets[1]!)), connect({ 'spark.hearth.token': token })]) {
    const log = LogQuery.fromPartial({ child: { ownerId: driverId }, stream: 'stdout' });
    for (const call of [
      () => stranger.kill({ id: appId }),
      () => stranger.kill({ id: driverId }),
      () => stranger.getApplication({ id: appId }),
      () => stranger.getDriver({ id: driverId }),
      () => stranger.readLog(log),
      () => stranger.rotateUser({ name: 'ann' }),
      () => stranger.updateUser({ name: 'bob', gateway: true }),
      () => stranger.listUsers({}),
    ])
      await expect(call()).rejects.toMatchObject({ kind: 'denied' });
    const seen = await stranger.getStatus({});
    expect([...seen.applications, ...seen.drivers].map(({ user }) => user)).toEqual([
      'bob',
      'bob',
      'bob',
    ]);
  }
  for (const [port, path] of [
    [6066, `/v1/submissions/kill/${driverId}`],
    [6066, `/v1/submissions/status/${driverId}`],
    [6066, '/v1/submissions/killall'],
    [8080, `/app/kill?id=${appId}&terminate=true`],
    [8080, `/driver/kill?id=${driverId}&terminate=true`],
  ] as const) {
    for (const bearer of [token, secrets[1]!])
      expect([path, (await http(bearer, port, path)).status]).toEqual([path, 403]);
  }
  const after = await cluster.status();
  expect([...after.applications, ...after.drivers].filter((each) => each.endedAtMs)).toEqual([]);

  expect(await requestExecutors(ann, appId)).toBe(true);
  expect(field(await about(ann, 'RequestDriverStatus'), 'found')).toBe(true);
  expect(field(await about(ann, 'RequestKillDriver'), 'success')).toBe(true);
  expect(field(await about(livy, 'RequestKillDriver', drivers[2]!.id), 'success')).toBe(true);
  const listing = connect({ 'spark.hearth.token': await tokenOf('operator') }).listUsers({});
  if (acls === ACLS) expect((await listing).users).toHaveLength(3);
  else await expect(listing).rejects.toThrow("needs the cluster's secret");

  await admin.removeUser({ name: 'bob' });
  expect(field(await bob.heard('ApplicationRemoved'), 'message')).toContain('killed');
  expect(await submit(bob)).toContain('bob was removed');
  await expect(bob.dial()).rejects.toThrow('different values');
  expect((await http(token, 6066, `/v1/submissions/status/${driverId}`)).status).toBe(401);
  for (const secret of secrets) expect(master.output).not.toContain(secret.slice(-20));
});

it('dials a driver with the secret that it has, after a rotation and a restart', async () => {
  const { cluster, master, settings, add } = await sharedCluster(AES);
  const user = (...words: string[]) =>
    cluster.hearth(['user', ...words, '--master', cluster.url]).finished();
  const added = await user('add', 'ann', '--account', 'batch');
  expect(added).toEqual({ code: 0, stdout: expect.stringMatching(/^\S+\n$/), stderr: '' });
  const ann = await SparkImpostor.start(cluster, own(added.stdout.trim()));
  const appId = await register(ann);
  const driverId = await submit(ann);
  const bob = await SparkImpostor.start(cluster, own(await add('bob')));
  const bobsDriverId = await submit(bob);
  // Were this claim believed, Ann's driver would be taken for a dead one's successor.
  await register(bob, {}, ann.address);
  ann.connection.close();
  await ann.heard('MasterChanged');

  const rotated = await user('rotate', 'ann');
  await master.stop('SIGKILL');
  await cluster.startDaemon(['master'], { settings });
  await ann.heard('MasterChanged');
  expect(await requestExecutors(ann, appId)).toBe(true);
  // A connection that the master dialled has no more rights than the secret that it used.
  expect(await submit(ann)).toContain('was replaced');
  for (const id of [driverId, bobsDriverId]) {
    const reply = await ann.ask(client.message('RequestKillDriver', { driverId: id }));
    expect(field(reply, 'success')).toBe(false);
  }
  await ann.dial();
  const status = await ann.ask(client.message('RequestDriverStatus', { driverId }));
  expect(field(status, 'found')).toBe(true);
  expect(await submit(await SparkImpostor.start(cluster, own(rotated.stdout.trim())))).toMatch(
    /^driver-/,
  );

  const [listed, misused] = await Promise.all([user('list'), user('rotate', 'ann', '--gateway')]);
  expect(listed.stdout).toMatch(/^USER .*\nann +batch +no .*\nbob +bob +no .*\n$/);
  expect(misused).toMatchObject({ code: 1, stdout: '' });
  expect((await user('remove', 'ann')).stdout).toContain(`Killed ${appId}.`);
});

it("completes a user's handshake on a standby, which then points to the leader", async () => {
  const { cluster, add } = await sharedCluster();
  const ann = await SparkImpostor.start(cluster, own(await add('ann')));
  const backend = `export default () => ({ durable: true, campaign() {}, leaderUrl: () => '${cluster.url}', async close() {} });`;
  await cluster.startMaster({
    host: 2,
    state: MasterState.STANDBY,
    settings: {
      'spark.deploy.recoveryMode': 'CUSTOM',
      'spark.deploy.recoveryMode.factory': cluster.write('standby.mjs', backend),
    },
  });
  await until('the standby knows her', () => ann.dial(2));
  expect(await submit(ann)).toContain(`The leader is ${cluster.url}`);
});

it("is not fooled by its own handshake, passed back from a dead driver's port", async () => {
  const { cluster, master } = await sharedCluster();
  const relay = createServer((socket) => {
    const onward = connectTcp(7077, cluster.host());
    pipeline(socket, onward, socket, () => {});
  });
  const address = { host: '127.0.0.1', port: await listenForTest(relay) };
  const admins = await SparkImpostor.start(cluster);
  await register(admins, {}, address);
  await admins.die();
  await master.printed(/passed on a handshake/);
});

it("restarts a user's supervised driver with its secret, also after a rotation", async () => {
  const { cluster, connect, admin, add } = await sharedCluster();
  const [secret] = await Promise.all([add('ann'), cluster.startWorker()]);
  const [seen, gate] = ['seen', 'gate'].map((name) => join(cluster.folder, name));
  const script = `[ -e ${seen} ]; again=$?; echo "$_SPARK_AUTH_SECRET" >> ${seen}; [ $again = 0 ] && exit 0; until [ -e ${gate} ]; do sleep 0.1; done; exit 1`;
  const launch = {
    kind: { $case: 'command' as const, value: { arguments: ['sh', '-c', script] } },
  };
  const driver = { launch, supervise: true, resources: { cores: 1, memoryMib: 256 } };
  const request = SubmitDriverRequest.fromPartial({ driver });
  const { driverId: id } = await connect(own(secret)).submitDriver(request);
  await until('it runs', () => readFileSync(seen, 'utf8'));
  await admin.rotateUser({ name: 'ann' });
  cluster.write('gate', '');
  await until('it ends', async () => (await admin.getDriver({ id })).endedAtMs);
  expect(await admin.getDriver({ id })).toMatchObject({ user: 'ann', state: DriverState.FINISHED });
  expect(readFileSync(seen, 'utf8')).toBe(`${secret}\n${secret}\n`);
});
