import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../../support/cluster.js';
import { startGatedJob } from '../../support/gated-job.js';
import { SparkDriver, sparkSubmit } from '../../support/spark-driver.js';
import { sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';
import { probeJar } from './probe-jar.js';

const SECRET = 'the-secret-of-the-whole-cluster';
const SECRET_OF_TASK =
  "sc.range(1, numSlices=1).map(lambda _: __import__('os').environ['_SPARK_AUTH_SECRET']).first()";

it('knows stock drivers by their secrets, in client and cluster mode and across a rotation and a restart', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': SECRET,
    'spark.network.crypto.enabled': true,
  });
  cluster.write('conf/java-opts', '-XX:TieredStopAtLevel=1');
  const settings = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
    'spark.hearth.queue.bank.users': 'ann',
  };
  const [master, , jar] = await Promise.all([
    cluster.startMaster({ settings }),
    cluster.startWorker({ cores: 4, memory: '4g', env: { SPARK_HOME: sparkHome() } }),
    probeJar().then((content) => cluster.write('probe.jar', content)),
  ]);
  const user = async (...words: string[]) =>
    (await cluster.hearth(['user', ...words, '--master', cluster.url]).finished()).stdout.trim();
  const [ann, bob, livy] = await Promise.all([
    user('add', 'ann'),
    user('add', 'bob'),
    user('add', 'livy', '--gateway'),
  ]);
  const using = (secret: string, more = {}) => ({
    settings: { 'spark.authenticate.secret': secret, 'spark.cores.max': 1, ...more },
  });

  // Over SASL, and claiming to be Ann.
  const bobs = new SparkDriver(cluster, {
    ...using(bob, { 'spark.network.crypto.enabled': false }),
    env: { SPARK_USER: 'ann', JAVA_TOOL_OPTIONS: '-Duser.name=ann' },
  });
  const report = join(cluster.folder, 'report');
  const inClusterMode = sparkSubmit(
    cluster,
    ['--deploy-mode', 'cluster', '--class', 'Probe', jar, 'context', report],
    using(ann, { 'spark.executorEnv.HEARTH_QUEUE': 'bank' }),
  );
  const idle = cluster.write('idle.py', 'import pyspark\npyspark.SparkContext().stop()\n');
  const noExecutors = {
    'spark.dynamicAllocation.enabled': true,
    'spark.dynamicAllocation.shuffleTracking.enabled': true,
  };
  const forCarol = sparkSubmit(cluster, ['--proxy-user', 'carol', idle], using(livy, noExecutors));
  expect(await bobs.eval(SECRET_OF_TASK)).toBe(bob);
  expect(await Promise.all([inClusterMode.exited, forCarol.exited])).toEqual([0, 0]);
  const driver = await until("Ann's driver ends", async () =>
    (await cluster.status()).drivers.find(({ endedAtMs }) => endedAtMs),
  );
  expect(driver).toMatchObject({ user: 'ann', queue: 'bank', state: DriverState.FINISHED });
  const observed = readFileSync(report, 'utf8');
  expect(observed).toContain(ann);
  expect(observed).not.toContain(SECRET);
  const { applications } = await cluster.status();
  expect(applications.map((each) => [each.user, each.driverId]).sort()).toEqual([
    ['ann', driver.id],
    ['bob', ''],
    ['carol', ''],
  ]);

  // Unlike Spark's, this driver dials the new leader itself.
  const job = await startGatedJob(cluster, 'job', using(ann));
  await job.started();
  await Promise.all([user('rotate', 'ann'), user('rotate', 'bob')]);
  await master.stop('SIGKILL');
  await cluster.startMaster({ settings });
  await bobs.process.printed(/Master has changed/);
  await bobs.checkShuffle();
  await job.finish();
  expect((await cluster.application(job.id)).info).toMatchObject({
    user: 'ann',
    state: ApplicationState.FINISHED,
  });
  await user('remove', 'bob');
  await bobs.process.printed(/Master removed our application: It was killed/);
});
