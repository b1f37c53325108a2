// The main test of one Spark release. `npm run test:releases` runs it on each minor line.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import { traitsOf } from '../../../spark/releases/differences.js';
import { TestCluster } from '../../support/cluster.js';
import { sparkSubmit } from '../../support/spark-driver.js';
import { QUICK_JVMS, steeredJar, SteeredJob } from '../../support/spark-steered-job.js';
import {
  javaHomeFor,
  SMALL_SPARK,
  SPARK_3_3,
  sparkHome,
  UNREADABLE_MESSAGE,
} from '../../support/spark.js';
import { until } from '../../support/until.js';

const {
  HEARTH_TEST_RELEASE: version = SPARK_3_3,
  HEARTH_TEST_PYTHON: python,
  HEARTH_TEST_PROGRESS: progressFile,
} = process.env;

const QUICK_CLIENT = { SPARK_SUBMIT_OPTS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC' };
const SCALING = {
  'spark.dynamicAllocation.enabled': true,
  'spark.dynamicAllocation.executorIdleTimeout': '3s',
  'spark.dynamicAllocation.shuffleTracking.enabled': false,
  'spark.shuffle.readHostLocalDisk': false,
  'spark.executor.cores': 1,
};

async function part(name: string, body: () => Promise<void>) {
  await body();
  if (progressFile) appendFileSync(progressFile, `${name}\n`);
}

async function checkClusterMode(cluster: TestCluster, jar: string, rest: boolean) {
  const [folder, result] = [cluster.directory('job'), join(cluster.folder, 'result')];
  const url = `spark://${cluster.host(1)}:${rest ? 6066 : 7077}`;
  const client = sparkSubmit(
    { folder: cluster.folder, url, spawn: (command, env) => cluster.spawn(command, env) },
    ['--deploy-mode', 'cluster', '--class', 'SteeredJob', jar, folder, result],
    { version, settings: { ...QUICK_JVMS, 'spark.master.rest.enabled': rest }, env: QUICK_CLIENT },
  );
  expect(await client.exited).toBe(0);
  expect(client.output).not.toMatch(UNREADABLE_MESSAGE);
  // A client whose REST request fails goes on over RPC.
  expect(client.output).not.toContain('was not a REST server');
  const drivers = async () => (await cluster.status()).drivers;
  await until(
    'the drivers end',
    async () => (await drivers()).every((each) => each.endedAtMs),
    240_000,
  );
  for (const { state } of await drivers()) expect(state).toBe(DriverState.FINISHED);
  expect(readFileSync(result, 'utf8')).toMatch(`${version} spark://${cluster.host(1)}:7077`);
  expect(readFileSync(result, 'utf8')).toMatch(/ 4$/);
}

async function checkPython(cluster: TestCluster) {
  cluster.write(
    'app.py',
    `import pyspark
sc = pyspark.SparkContext()
pairs = sc.range(10, numSlices=2).map(lambda n: (n % 2, n))
print(sc.version, sorted(pairs.reduceByKey(lambda a, b: a + b).collect()))`,
  );
  const words = ['--deploy-mode', 'cluster', '--wait', 'app.py'];
  expect(await cluster.submit(words, { ...SMALL_SPARK, ...QUICK_JVMS }).finished()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`${version} [(0, 20), (1, 25)]\n`),
  });
}

/** A cluster with authentication demands a token for REST, which Spark's client cannot send. */
async function checkRest(jar: string) {
  const cluster = new TestCluster(installation());
  await cluster.startMaster();
  await cluster.startWorker({ host: 3 });
  await checkClusterMode(cluster, jar, true);
}

function installation() {
  const javaHome = javaHomeFor(version);
  return {
    'spark.hearth.sparkHomes': sparkHome(version),
    ...(javaHome && { [`spark.hearth.release.${version}.javaHome`]: javaHome }),
    ...(python && { [`spark.hearth.release.${version}.python`]: python }),
  };
}

it(`runs Spark ${version}`, { timeout: 900_000 }, async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a secret of some length',
    'spark.shuffle.service.enabled': true,
    ...installation(),
  });
  cluster.masterHosts = [1, 2];
  const settings = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
  };
  const startWorker = (host: number) => cluster.startWorker({ host, cores: 4, memory: '4g' });
  const [jar, master] = await Promise.all([steeredJar(), cluster.startMaster({ settings })]);
  const worker = await startWorker(3);

  await part('cluster mode and REST', async () => {
    await Promise.all([checkClusterMode(cluster, jar, false), checkRest(jar)]);
  });
  if (python) await part('PySpark', () => checkPython(cluster));

  const { decommissions } = traitsOf(version);
  // One failure ends a job, unless the driver is told that the cluster is to blame.
  const strict = decommissions && { 'spark.task.maxFailures': 1 };
  const job = new SteeredJob(cluster, jar, { version, settings: { ...SCALING, ...strict } });
  const id = await job.applicationId();
  await part('client mode', () => job.checkShuffle());

  await part('worker adoption', async () => {
    const finishTask = await job.holdTask();
    const before = job.executors(id);
    await worker.stop('SIGKILL');
    await startWorker(3);
    expect(job.executors(id)).toEqual(before);
    await finishTask();
  });

  await part('dynamic allocation', async () => {
    await until('no executor is left', () => job.executors(id).length === 0);
  });

  await part('failover', async () => {
    await master.stop('SIGKILL');
    await cluster.startMaster({ host: 2, settings });
    await job.process.printed(new RegExp(`new master is at spark://${cluster.host(2)}:7077`));
  });

  // Only the shuffle service has the map output now, and only the new master can give an executor.
  await part('shuffle service', () => job.checkShuffle());

  await part('drain', async () => {
    const finishTask = await job.holdTask();
    const second = await startWorker(4);
    const drain = ['drain', '--master', cluster.url, '--deadline', '2s', cluster.host(3)];
    expect(await cluster.hearth(drain).exited).toBe(0);
    const moved = (host: number) => () => {
      const commands = job.executors(id).map(({ command }) => command);
      return commands.length === 1 && commands[0].includes(`--hostname ${cluster.host(host)} `);
    };
    await until('the executor has moved', moved(4));
    await finishTask();
    expect(job.process.output.includes('is now DECOMMISSIONED')).toBe(decommissions);

    // A worker that is stopped takes its executors with it, through no fault of their tasks.
    const finishNext = await job.holdTask();
    await second.stop();
    await startWorker(5);
    await finishNext();
  });

  await part('SASL', async () => {
    expect(await job.stop()).toBe(0);
    expect(job.process.output).toMatch(/authentication enabled/);
    expect(job.unreadableMessages()).toEqual([]);
    expect(job.process.output).not.toContain('Hearth:');
  });
});
