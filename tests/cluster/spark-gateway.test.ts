import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { checkExistence } from '../../spark/deploy/outgoing.js';
import * as client from '../../spark/deploy/testing/client-messages.js';
import { corruptions, noise, truncations } from '../../spark/deploy/testing/damage.js';
import { MAX_STREAM_BYTES } from '../../spark/serialization/reader.js';
import { asBoolean, asOption, asString, field } from '../../spark/serialization/scala-reading.js';
import { boxedInt } from '../../spark/serialization/scala-writing.js';
import { TestCluster } from '../support/cluster.js';
import { SparkImpostor } from '../support/spark-impostor.js';
import { until } from '../support/until.js';

async function register(driver: SparkImpostor, parts = {}) {
  driver.tell(client.registerApplication(driver.address, parts));
  return asString(field(await driver.heard('RegisteredApplication'), 'appId'));
}

async function requestExecutors(driver: SparkImpostor, appId: string, total: number) {
  const resourceProfileToTotalExecs = client.map([[client.profile(0, {}), boxedInt(total)]]);
  return asBoolean(
    await driver.ask(client.message('RequestExecutors', { appId, resourceProfileToTotalExecs })),
  );
}

function untilFinished(cluster: TestCluster, id: string) {
  // Well within the grace period, which would end it too.
  const finished = async () =>
    (await cluster.application(id)).info?.state === ApplicationState.FINISHED;
  return until(`${id} has finished`, finished, 45_000);
}

it('serves drivers and spark-submit on a master that knows no Spark', async () => {
  const cluster = new TestCluster();
  const master = await cluster.startMaster();
  const driver = await SparkImpostor.start(cluster);
  expect(asBoolean(await driver.ask(checkExistence('Master')))).toBe(true);
  expect(asBoolean(await driver.ask(checkExistence('Worker')))).toBe(false);

  const parts = {
    environment: { API_TOKEN: 'hunter2' },
    javaOptions: ['-Dspark.rpc.numRetries=5', '-Dspark.authenticate.secret=hunter2'],
  };
  const id = await register(driver, parts);
  expect(await register(driver, parts)).toBe(id);
  // Those of the two messages that make it show the rest.
  expect(driver.probes).toBe(2);
  expect((await cluster.status()).applications).toMatchObject([
    { id, name: 'résumé 😀', user: 'ada', state: ApplicationState.WAITING, maxCores: 4 },
  ]);
  const { properties } = await cluster.application(id);
  expect(properties).toContainEqual(expect.objectContaining({ key: 'spark.rpc.numRetries' }));
  expect(JSON.stringify(properties)).not.toContain('hunter2');

  expect(await requestExecutors(driver, id, 3)).toBe(true);
  const stranger = await SparkImpostor.start(cluster);
  expect(await requestExecutors(stranger, id, 9)).toBe(false);
  expect((await cluster.application(id)).info?.targetExecutors).toBe(3);
  driver.tell(client.message('UnregisterApplication', { appId: id }));
  await untilFinished(cluster, id);

  const weak = { javaOptions: ['-Dspark.authenticate.enableSaslEncryption=true'] };
  stranger.tell(client.registerApplication(stranger.address, weak));
  for (const refusal of [
    await stranger.heard('ApplicationRemoved'),
    await stranger.ask(client.requestSubmitDriver(weak)),
  ])
    expect(field(refusal, 'message')).toContain('spark.network.crypto.enabled');

  const submitted = await stranger.ask(client.requestSubmitDriver(parts));
  const driverId = asOption(field(submitted, 'driverId'), asString)!;
  const about = (name: string) => stranger.ask(client.message(name, { driverId }));
  expect((await cluster.status()).drivers).toMatchObject([
    { id: driverId, main: 'Report', supervise: true, request: { cores: 2, memoryMib: 600 } },
  ]);
  expect(field(await about('RequestKillDriver'), 'success')).toBe(true);
  expect(field(await about('RequestKillDriver'), 'success')).toBe(false);
  const state = field(await about('RequestDriverStatus'), 'state');
  expect(asOption(state, (value) => field(value, 'i'))).toBe(5);

  stranger.tell(client.message('RegisterWorker', {}));
  await master.printed(/start `hearth worker` in its place/);
  expect(master.output).not.toContain('hunter2');
});

it('dials its drivers after a dropped connection and after a restart, and ends the dead', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a secret of some length',
    'spark.network.crypto.enabled': true,
  });
  const settings = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
  };
  const master = await cluster.startMaster({ settings });
  const drivers = await Promise.all([1, 2, 3].map(() => SparkImpostor.start(cluster)));
  const [survivor, victim, replaced] = drivers;
  const [survivorId, victimId, replacedId] = await Promise.all(drivers.map((d) => register(d)));

  survivor.connection.close();
  await survivor.heard('MasterChanged');
  expect(await requestExecutors(survivor, survivorId, 2)).toBe(true);

  await master.stop('SIGKILL');
  await victim.die();
  await cluster.startDaemon(['master'], { settings });
  await survivor.heard('MasterChanged');
  survivor.tell(client.message('MasterChangeAcknowledged', { appId: survivorId }));
  await replaced.heard('MasterChanged');
  replaced.tell(client.message('MasterChangeAcknowledged', { appId: 'app-of-a-successor' }));
  await untilFinished(cluster, victimId);
  await untilFinished(cluster, replacedId);
  expect((await cluster.application(survivorId)).info).toMatchObject({
    state: ApplicationState.WAITING,
    targetExecutors: 2,
  });

  await survivor.die();
  await untilFinished(cluster, survivorId);
});

it('refuses damaged messages with a logged reason, and goes on serving', async () => {
  const cluster = new TestCluster();
  const master = await cluster.startMaster();
  const driver = await SparkImpostor.start(cluster);
  const sample = client.envelopeOf(client.registerApplication(driver.address));
  const refusals = () => master.output.match(/refused a connection: \w/g)?.length ?? 0;

  const hopeless = [
    ...fc.sample(fc.oneof(truncations(sample), noise(sample)), { seed: 5, numRuns: 60 }),
    Buffer.alloc(MAX_STREAM_BYTES + 1),
  ];
  for (const [index, body] of hopeless.entries()) {
    const connection = await driver.dial();
    if (index % 2 === 0) connection.send(body);
    else await expect(connection.request(body)).rejects.toThrow();
    await connection.closed;
  }
  await until('each refusal is logged', () => refusals() === hopeless.length);

  // Some of these still make sense, and are answered.
  const submission = client.envelopeOf(client.requestSubmitDriver());
  for (const body of fc.sample(corruptions(submission), { seed: 6, numRuns: 60 })) {
    const connection = await driver.dial();
    await connection.request(body).catch(() => undefined);
    connection.close();
  }

  await driver.dial();
  expect(await register(driver)).toMatch(/^app-/);
  expect(master.output).not.toMatch(/"level":"(error|fatal)"/);
});

it('drops a connection that never completes its first message', async () => {
  const cluster = new TestCluster();
  const master = await cluster.startMaster({ settings: { 'spark.hearth.handshakeTimeout': '2s' } });
  const socket = connect(7077, cluster.host()).resume();
  socket.write(Buffer.of(0));
  await new Promise((resolve) => socket.on('error', resolve).on('close', resolve));
  await master.printed(/refused a connection: it sent no (message|request) in time/);
});
