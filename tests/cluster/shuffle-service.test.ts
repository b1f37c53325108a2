import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { executorDirs, writeMapOutput } from '../../shuffle-service/testing/map-output.js';
import { clientOf, digest } from '../../shuffle-service/testing/service.js';
import { TestCluster } from '../support/cluster.js';
import { until } from '../support/until.js';

test('the shuffle service knows its executors after kill -9, and forgets ended applications', async () => {
  const cluster = new TestCluster();
  const root = cluster.directory('local-1');
  const sparksOwn = cluster.write('local-1/registeredExecutors.rdb', "Spark's");
  const dirs = executorDirs(root, 'blockmgr');
  writeMapOutput(dirs, 0, [Buffer.from('kept')]);
  const client = () => clientOf({ host: cluster.host(), port: 7337 });

  const first = await cluster.startShuffleService();
  await client().register(dirs);
  await first.stop('SIGKILL');
  await until('it leaves no process', () => cluster.pids().length === 0);

  const second = await cluster.startShuffleService();
  expect(cluster.pids()).toEqual([second.pid]);
  expect(await client().fetch([0], [[0]])).toEqual([digest('kept')]);
  const get = async (path: string) => (await fetch(`http://${cluster.host()}:7337${path}`)).text();
  expect(await get('/readyz')).toBe('ok\n');
  const metrics = await get('/metrics/shuffleService/prometheus');
  expect(metrics).toContain(
    'metrics_shuffleService_registeredExecutorsSize_Value{type="gauges"} 1\n',
  );
  expect(metrics).toContain(
    'metrics_shuffleService_blockTransferRateBytes_Count{type="counters"} 4\n',
  );

  const rival = await cluster.hearth(['shuffle-service', '--host', cluster.host()]).finished();
  expect(rival).toMatchObject({ code: 1, stderr: expect.stringMatching(/already in use/) });

  await client().grpc.removeApplication({ applicationId: 'app' });
  expect(await second.stop()).toBe(0);
  expect([readdirSync(root), readFileSync(sparksOwn, 'utf8')]).toEqual([
    ['registeredExecutors.rdb'],
    "Spark's",
  ]);
});

test('the shuffle service binds one address and names another', async () => {
  const cluster = new TestCluster();
  const settings = { 'spark.hearth.shuffle.bindAddress': cluster.host(2) };
  const service = await cluster.startDaemon(['shuffle-service', '--port', '7338'], { settings });
  expect(service.output).toContain(`spark://${cluster.host(1)}:7338`);
  expect((await fetch(`http://${cluster.host(2)}:7338/healthz`)).status).toBe(200);
});

test("a host's workers share one service, which outlasts the first of them", async () => {
  const cluster = new TestCluster({ 'spark.shuffle.service.enabled': true });
  await cluster.startMaster();
  const words = (name: string) => ['worker', cluster.url, '--work-dir', cluster.directory(name)];
  const first = await cluster.startDaemon(words('first'));
  const second = await cluster.startDaemon(words('second'));
  const stranger = cluster.hearth(words('third'), { SPARK_LOCAL_DIRS: cluster.directory('other') });
  expect(await stranger.finished()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/already has a shuffle service.*other\. .*SPARK_LOCAL_DIRS/),
  });

  const client = () => clientOf({ host: cluster.host(), port: 7337 });
  const [leaving, staying] = ['one', 'two'].map((name) =>
    executorDirs(cluster.directory(`local-1/${name}`), 'blockmgr'),
  );
  writeMapOutput(staying!, 0, [Buffer.from('kept')]);
  await client().register(leaving!, '0');
  await client().register(staying!);
  await client().grpc.removeApplication({ applicationId: 'app', scratchName: 'one' });
  expect(readdirSync(cluster.directory('local-1/one'))).toEqual([]);

  expect(await first.stop()).toBe(0);
  await second.printed(/took over the shuffle service/);
  expect(await client().fetch([0], [[0]])).toEqual([digest('kept')]);
});
