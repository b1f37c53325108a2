import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { TestCluster } from '../../support/cluster.js';
import { SparkDriver } from '../../support/spark-driver.js';
import { sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const QUICK_EXECUTORS = {
  'spark.executor.cores': 1,
  'spark.executor.extraJavaOptions': '-XX:TieredStopAtLevel=1',
  'spark.task.maxFailures': 1,
};
const env = () => ({ SPARK_HOME: sparkHome() });

it('ends an application for failed launches, but not for tasks that crash executors', async () => {
  const cluster = new TestCluster({
    'spark.deploy.maxExecutorRetries': 1,
    'spark.hearth.deploy.executorStableTime': '1h',
  });
  // The executors' logs then say nothing of their registration.
  const silence = cluster.write('silent.properties', 'rootLogger.level=off\n');
  await cluster.startMaster();
  await cluster.startWorker({ cores: 2, env: env() });
  const settings = {
    ...QUICK_EXECUTORS,
    'spark.cores.max': 1,
    'spark.executor.extraJavaOptions': `-XX:TieredStopAtLevel=1 -Dlog4j2.configurationFile=${silence}`,
  };
  const notebook = new SparkDriver(cluster, { settings });
  const id = await notebook.applicationId();
  new SparkDriver(cluster, {
    settings: { ...settings, 'spark.executor.extraJavaOptions': '-XX:MaxMetaspaceSize=much' },
  });

  const crash = `spark.range(0, 1, 1, 1).selectExpr("reflect('java.lang.System', 'exit', 52)").collect()`;
  await expect(notebook.eval(crash)).rejects.toThrow('ExecutorLostFailure');
  expect(await notebook.eval('spark.range(0, 3, 1, 1).count()')).toBe(3);
  const broken = await until('the other application fails', async () =>
    (await cluster.status()).applications.find(({ state }) => state === ApplicationState.FAILED),
  );
  expect([broken.id === id, broken.reason!.code]).toEqual([false, 'crash-loop']);
});

it('charges no task for a preemption or for a worker that is stopped', async () => {
  const cluster = new TestCluster({
    'spark.hearth.deploy.policy': 'FAIR',
    'spark.hearth.deploy.preemption.enabled': true,
    'spark.hearth.deploy.preemption.gracePeriod': '1s',
  });
  await cluster.startMaster();
  const worker = await cluster.startWorker({ cores: 2, env: env() });
  const driver = new SparkDriver(cluster, { settings: QUICK_EXECUTORS });
  const gate = join(cluster.folder, 'gate');
  const wait = `
def wait(n):
  import os, time
  open('${gate}-%d' % n, 'w').close()
  while not os.path.exists('${gate}'): time.sleep(.1)
  return n`;
  const sum = driver.eval('sc.parallelize(range(2), 2).map(wait).sum()', wait);
  await until('both tasks run', () => [0, 1].every((n) => existsSync(`${gate}-${n}`)), 240_000);

  const rival = cluster.write(
    'rival.js',
    'export default async (hearth) => console.log(await hearth.range(1).count());',
  );
  const small = { 'spark.executor.cores': 1, 'spark.executor.memory': '256m' };
  expect(await cluster.submit([rival], small).exited).toBe(0);
  await driver.process.printed(/It was preempted/);
  await worker.stop();
  await driver.process.printed(/is stopping/);

  cluster.write('gate', '');
  await cluster.startWorker({ cores: 1, env: env() });
  expect(await sum).toBe(1);
});
