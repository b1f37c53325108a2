import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ApplicationState, ExecutorState } from '../../../proto/gen/hearth/v1/application.js';
import { bothWays, NamespaceCluster } from '../../support/namespace-cluster.js';
import { isAlive } from '../../support/processes.js';
import { SparkDriver } from '../../support/spark-driver.js';
import { sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const [MASTER, DYING_WORKER, OTHER_WORKER, DRIVER] = [1, 2, 3, 4];

/** Both executors write map output, and the one on the dying worker is too slow to read it all. */
const slowShuffle = (slowHost: string) => `
import socket, time
def write(numbers):
  time.sleep(0.3)
  return ((n, n) for n in numbers)
def read(pairs):
  with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
    probe.connect(('${slowHost}', 9))
    if probe.getsockname()[0] == '${slowHost}': time.sleep(6)
  return [sum(n for _, n in pairs)]
sums = sc.range(1000, numSlices=4).mapPartitions(write).partitionBy(16).mapPartitions(read)`;

async function startSite() {
  const cluster = new NamespaceCluster(4, {
    'spark.worker.timeout': '10min',
    'spark.shuffle.service.enabled': true,
    'spark.shuffle.io.retryWait': '4s',
    'spark.hearth.worker.classDataSharing.enabled': false,
  });
  await cluster.useMasters([MASTER]);
  const master = await cluster.startMaster({
    settings: { 'spark.network.timeout': '13s', 'spark.hearth.deploy.applicationTimeout': '10s' },
  });
  const startWorker = (host: number) =>
    cluster.startWorker({ host, cores: 1, env: { SPARK_HOME: sparkHome() } });
  const [worker] = await Promise.all([DYING_WORKER, OTHER_WORKER].map(startWorker));
  const driver = new SparkDriver(cluster, {
    env: { SPARK_LOCAL_IP: cluster.host(DRIVER) },
    settings: {
      'spark.locality.wait': 0,
      'spark.executor.extraJavaOptions': '-XX:TieredStopAtLevel=1',
    },
  });
  const id = await driver.applicationId();
  await until(
    'both executors have joined',
    async () => (await driver.eval('sc._jsc.sc().getExecutorMemoryStatus().size()')) === 3,
  );
  return { cluster, master, worker: worker!, startWorker, driver, id };
}

type Site = Awaited<ReturnType<typeof startSite>>;

async function restartWorker(site: Site) {
  const stamps = await site.driver.shuffleStamps();
  await site.worker.stop('SIGKILL');
  site.worker = await site.startWorker(DYING_WORKER);
  expect(await site.driver.shuffleStamps()).toEqual(stamps);
}

/** The time that passes is what is tested: twice what its host may be silent for. */
async function pauseDriver({ driver, master }: Site) {
  driver.process.child.kill('SIGSTOP');
  await delay(6500);
  driver.process.child.kill('SIGCONT');
  expect(master.output).not.toContain('a driver disconnected');
}

async function forgetConnection({ cluster, driver }: Site) {
  cluster.forget(DRIVER, MASTER, 7077);
  await driver.process.printed(/Master has changed/);
}

async function loseWorker({ cluster, worker, startWorker, driver, id }: Site) {
  const { executors } = await cluster.application(id);
  expect(executors.map(({ state }) => state)).toEqual(Array(2).fill(ExecutorState.RUNNING));
  await worker.stop('SIGKILL');
  expect(await driver.eval('sums.sum()', slowShuffle(cluster.host(DYING_WORKER)))).toBe(499_500);
  const failedAttempts = driver.process.output.match(/Stage \d+ .* failed in /g) ?? [];
  expect(failedAttempts.length).toBeLessThanOrEqual(1);

  await startWorker(DYING_WORKER);
  const { pid } = executors.find(({ host }) => host === cluster.host(DYING_WORKER))!;
  await until('the executor that was given up has ended', () => !isAlive(pid));
}

async function loseDriversHost({ cluster, id }: Site) {
  cluster.drop(bothWays(MASTER, DRIVER));
  await until('it is given up', async () => (await cluster.application(id)).info!.endedAtMs);
  const { state, reason } = (await cluster.application(id)).info!;
  expect(state).toBe(ApplicationState.FAILED);
  expect(reason?.summary).toMatch(/host .*13 s \(spark\.network\.timeout\)/);
}

test('a Spark job outlasts a dead worker and a silent connection, but not its own host', async () => {
  const site = await startSite();
  for (const step of [restartWorker, pauseDriver, forgetConnection, loseWorker, loseDriversHost])
    await step(site);
  expect(site.driver.unreadableMessages()).toEqual([]);
});
