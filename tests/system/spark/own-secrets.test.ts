import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { clientOf } from '../../../shuffle-service/testing/service.js';
import { TestCluster } from '../../support/cluster.js';
import { scratchFolder } from '../../support/scratch.js';
import { SparkDriver } from '../../support/spark-driver.js';
import { sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const SECRET = 'a-secret-that-only-the-daemons-have';
const SIGNING_KEY = 'k'.repeat(43);
const CREDENTIALS = new RegExp(`${SECRET}|${SIGNING_KEY}`);
const LOCKED = { 'spark.authenticate': true, 'spark.network.crypto.enabled': true };

/** Prints all that a cluster-mode driver was given: variables, command line and settings. */
const NOSY_DRIVER = `
import os
from pyspark import SparkConf, SparkContext
SparkContext._ensure_initialized()
print(os.environ, open(f"/proc/{os.getppid()}/cmdline").read(), SparkConf().getAll())
`;

it("keeps the cluster's secret from stock Spark's users, and each one's blocks from the other", async () => {
  const cluster = new TestCluster({
    ...LOCKED,
    'spark.authenticate.secret': SECRET,
    'spark.org.apache.spark.ui.JWSFilter.param.secretKey': SIGNING_KEY,
    'spark.site.copy': SECRET,
    'spark.site.colour': 'ember',
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': scratchFolder(),
  });
  cluster.write('conf/java-opts', '-XX:TieredStopAtLevel=1');
  await cluster.startMaster();
  const add = async (name: string) =>
    (await cluster.hearth(['user', 'add', name, '--master', cluster.url]).finished()).stdout.trim();
  const [ann, bob, service] = await Promise.all([
    add('ann'),
    add('bob'),
    cluster.startShuffleService(),
    cluster.startWorker({
      env: {
        SPARK_HOME: sparkHome(),
        SPARK_DAEMON_JAVA_OPTS: `-Dspark.authenticate.secret=${SECRET}`,
      },
    }),
  ]);
  const having = (secret: string) => ({ ...LOCKED, 'spark.authenticate.secret': secret });
  const anns = new SparkDriver(cluster, {
    settings: { ...having(ann), 'spark.cores.max': 1, 'spark.shuffle.service.enabled': true },
    env: { SPARK_CONF_DIR: cluster.directory('no-conf') },
  });

  // As Bob, a REST client's nested submission, which reads the worker's spark-defaults.conf.
  const submitted = await fetch(`http://${cluster.host()}:6066/v1/submissions/create`, {
    method: 'POST',
    headers: { authorization: `Bearer ${bob}` },
    body: JSON.stringify({
      action: 'CreateSubmissionRequest',
      clientSparkVersion: '',
      appResource: '',
      mainClass: 'org.apache.spark.deploy.SparkSubmit',
      appArgs: [cluster.write('nosy.py', NOSY_DRIVER)],
      sparkProperties: { 'spark.app.name': 'nosy', 'spark.driver.memory': '512m' },
      environmentVariables: { PYSPARK_PYTHON: 'python3' },
    }),
  });
  const { submissionId } = (await submitted.json()) as { submissionId: string };
  const bobsDriver = await until("Bob's driver prints", () => {
    const output = readFileSync(join(cluster.folder, 'work-1', submissionId, 'stdout'), 'utf8');
    return output.includes('ember') && output.endsWith('\n') && output;
  });
  expect(bobsDriver).toContain(bob);
  expect(bobsDriver).not.toMatch(CREDENTIALS);

  const stamps = await anns.shuffleStamps();
  const annsExecutor = await anns.eval<string>(
    "sc.range(1, numSlices=1).map(lambda _: str(__import__('os').environ)).first()",
  );
  expect(annsExecutor).toContain(ann);
  expect(annsExecutor).not.toMatch(CREDENTIALS);

  await cluster.hearth(['user', 'rotate', 'ann', '--master', cluster.url]).finished();
  await service.stop('SIGKILL');
  await cluster.startShuffleService();
  const id = await anns.applicationId();
  const address = { host: cluster.host(), port: 7337 };
  const fetchWith = (secret: string) =>
    clientOf(address, having(secret), id).fetch([0], [[0]], { executorId: '0' });
  expect(await fetchWith(ann)).toEqual(await fetchWith(SECRET));
  await expect(fetchWith(bob)).rejects.toThrow(/secret/);

  // A new executor can have the map output only from the service.
  await anns.eval("sc._jsc.sc().killAndReplaceExecutor('0')");
  await until('the executor is gone', async () =>
    (await cluster.application(id)).executors.some((each) => each.id === 0 && each.endedAtMs),
  );
  expect(await anns.shuffleStamps()).toEqual(stamps);
});
