import { expect, it } from 'vitest';
import { confFlags, TestCluster } from '../../support/cluster.js';
import { SMALL_SPARK, sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const COUNT = `
from pyspark import SparkContext
with SparkContext() as sc:
    assert sc.range(10, numSlices=2).sum() == 45
`;

it("gives a Spark application its queue and labels from Hearth's own settings, in either mode", async () => {
  const cluster = new TestCluster({ 'spark.hearth.queue.etl.weight': 1 });
  const env = { SPARK_HOME: sparkHome(), PYSPARK_PYTHON: 'python3' };
  await cluster.startMaster();
  await cluster.startWorker({ env });
  await cluster.startWorker({
    env,
    host: 2,
    settings: { 'spark.hearth.worker.labels': 'pool=spot' },
  });
  const file = cluster.write('count.py', COUNT);
  const settings = {
    ...SMALL_SPARK,
    'spark.cores.max': 1,
    'spark.hearth.executor.require': 'pool=spot',
  };

  const create = async (queue: string) => {
    const sparkProperties = {
      ...settings,
      'spark.hearth.queue': queue,
      'spark.hearth.driver.avoid': 'pool=spot',
    };
    const request = {
      action: 'CreateSubmissionRequest',
      clientSparkVersion: '',
      appResource: file,
      mainClass: '',
      sparkProperties,
    };
    const reply = await fetch(`http://${cluster.host()}:6066/v1/submissions/create`, {
      method: 'POST',
      body: JSON.stringify(request),
    });
    return reply.json();
  };
  expect(await create('elt')).toMatchObject({
    message: expect.stringMatching(/no queue "elt".*etl/),
  });
  expect(await create('etl')).toMatchObject({ success: true });
  const client = cluster.hearth(
    ['submit', '--master', cluster.url, '--queue', 'etl', ...confFlags(settings), file],
    env,
  );
  expect(await client.exited).toBe(0);
  const driver = await until('the driver ends', async () =>
    (await cluster.status()).drivers.find(({ endedAtMs }) => endedAtMs),
  );
  expect(driver).toMatchObject({
    queue: 'etl',
    exitCode: 0,
    workerAddress: expect.stringContaining(`${cluster.host(1)}:`),
  });

  const { applications } = await cluster.status();
  expect(applications.map(({ queue }) => queue)).toEqual(['etl', 'etl']);
  for (const { id } of applications)
    expect((await cluster.application(id)).executors).toMatchObject([{ host: cluster.host(2) }]);
});
