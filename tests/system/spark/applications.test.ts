import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import { inspectInstallation, javaModuleOptions } from '../../../spark/installation.js';
import { TestCluster } from '../../support/cluster.js';
import { commandLine } from '../../support/processes.js';
import { SparkDriver, sparkSubmit } from '../../support/spark-driver.js';
import {
  SMALL_SPARK,
  SPARK_3,
  SPARK_4,
  sparkHome,
  UNREADABLE_MESSAGE,
} from '../../support/spark.js';
import { until } from '../../support/until.js';

const VERSIONS = [SPARK_4, SPARK_3];

const SCALING = {
  'spark.dynamicAllocation.enabled': true,
  'spark.dynamicAllocation.maxExecutors': 1,
  'spark.dynamicAllocation.executorIdleTimeout': '10s',
  'spark.dynamicAllocation.shuffleTracking.enabled': false,
  'spark.shuffle.service.enabled': true,
  'spark.shuffle.readHostLocalDisk': false,
  'spark.executor.cores': 1,
  'spark.executor.extraJavaOptions': '-XX:TieredStopAtLevel=1',
  'spark.sql.autoBroadcastJoinThreshold': -1,
};

/** The master has no Spark of its own, and the worker has both. */
async function clusterOfBothSparks() {
  const cluster = new TestCluster({
    'spark.hearth.sparkHomes': sparkHome(SPARK_3),
    'spark.shuffle.service.enabled': true,
  });
  const recovery = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
  };
  const startMaster = () => cluster.startMaster({ settings: recovery });
  const master = await startMaster();
  const env = { SPARK_HOME: sparkHome(SPARK_4) };
  const worker = await cluster.startWorker({ cores: 6, memory: '4g', env });
  return { cluster, master, worker, startMaster };
}

function executorsOf(cluster: TestCluster, applicationId: string) {
  return cluster
    .pids(/CoarseGrainedExecutorBackend$/)
    .map(commandLine)
    .filter((words) => words.includes(applicationId));
}

/** The driver's JVM is the authority on what its jars say. */
async function checkInstallation(driver: SparkDriver, version: string) {
  const { classUids, ...installation } = await inspectInstallation(sparkHome(version));
  expect(installation.version).toBe(await driver.eval('sc.version'));
  const lookUp = 'sc._jvm.java.io.ObjectStreamClass.lookup(sc._jvm.java.lang.Class.forName(name))';
  const names = JSON.stringify(Object.keys(classUids));
  expect(classUids).toEqual(
    await driver.eval(`{name: str(${lookUp}.getSerialVersionUID()) for name in ${names}}`),
  );
  expect((await javaModuleOptions(sparkHome(version))).join(' ')).toBe(
    await driver.eval('sc._jvm.org.apache.spark.launcher.JavaModuleOptions.defaultModuleOptions()'),
  );
}

/** Its one task ends only once the other application's task runs too. */
function meetTheOther(driver: SparkDriver, folder: string) {
  const meet = `
def meet(_):
    import os, tempfile, time
    tempfile.mkstemp(dir=${JSON.stringify(folder)})
    while len(os.listdir(${JSON.stringify(folder)})) < 2:
        time.sleep(0.05)`;
  return driver.eval('sc.range(1, numSlices=1).foreach(meet)', meet);
}

async function checkSqlAndStreaming(driver: SparkDriver, words: string) {
  const join = 'select count(*), max(a.id) from range(3000) a join range(0, 9000, 3) b using (id)';
  expect(await driver.eval(`spark.sql('${join}').first()`)).toEqual([1000, 2997]);
  const stream = `
counts = spark.readStream.text(${JSON.stringify(words)}).groupBy('value').count()
query = counts.writeStream.outputMode('complete').format('memory').queryName('counts')
query.trigger(availableNow=True).start().awaitTermination()`;
  expect(await driver.eval("dict(spark.table('counts').collect())", stream)).toEqual({
    ash: 1,
    ember: 2,
  });
}

it('runs a 3.5 and a 4.x application side by side, from start to removal', async () => {
  const { cluster, master, worker, startMaster } = await clusterOfBothSparks();
  const words = join(cluster.write('words/first.txt', 'ember\nash\nember\n'), '..');
  const drivers = VERSIONS.map(
    (version) => new SparkDriver(cluster, { version, settings: SCALING }),
  );
  const each = <T>(step: (driver: SparkDriver, version: string) => Promise<T>) =>
    Promise.all(drivers.map((driver, index) => step(driver, VERSIONS[index])));

  const stamps = await each(async (driver, version) => {
    await checkInstallation(driver, version);
    await meetTheOther(driver, cluster.directory('meeting'));
    const [executor] = executorsOf(cluster, await driver.applicationId());
    expect(executor.join(' ')).toContain(join(sparkHome(version), 'jars'));
    await driver.checkShuffle();
    await checkSqlAndStreaming(driver, words);
    return driver.shuffleStamps();
  });

  const ids = await each((driver) => driver.applicationId());
  await until('no executor is left', () =>
    ids.every((id) => executorsOf(cluster, id).length === 0),
  );
  // New executors must now be asked of a master that had to find its drivers again.
  await master.stop('SIGKILL');
  await startMaster();
  expect(await each((driver) => driver.shuffleStamps())).toEqual(stamps);

  await worker.stop();
  await each((driver) => driver.process.printed(/Master removed worker/));
  await each(async (driver) => {
    const id = await driver.applicationId();
    expect(await cluster.hearth(['kill', '--master', cluster.url, id]).exited).toBe(0);
    const { info } = await cluster.application(id);
    await driver.process.printed(/Master removed our application/);
    expect(driver.process.output).toContain(`our application: ${info?.reason?.summary}`);
    expect(driver.unreadableMessages()).toEqual([]);
  });
});

/** The executor too must find the module, as a pickled function only names it. */
async function checkPyFiles(cluster: TestCluster) {
  cluster.write('lib/squares.py', 'def square(n): return n * n\n');
  cluster.write(
    'app.py',
    `import pyspark, squares
sc = pyspark.SparkContext()
print(sc.master, sc.range(11, numSlices=1).map(squares.square).sum())`,
  );
  const words = ['--deploy-mode', 'cluster', '--wait', '--py-files', 'lib/squares.py', 'app.py'];
  const submit = cluster.submit(words, { ...SMALL_SPARK, 'spark.cores.max': 1 });
  expect(await submit.finished()).toMatchObject({ code: 0, stdout: `${cluster.url} 385\n` });
}

it('runs a JVM application in cluster mode on the Spark that submitted it, and Python with --py-files', async () => {
  const { cluster } = await clusterOfBothSparks();
  const [classes, jar] = [cluster.directory('classes'), join(cluster.folder, 'square-sum.jar')];
  const run = promisify(execFile);
  const source = join(import.meta.dirname, 'SquareSum.java');
  await run('javac', ['-proc:none', '-cp', `${sparkHome(SPARK_3)}/jars/*`, '-d', classes, source]);
  await run('jar', ['cf', jar, '-C', classes, '.']);

  const submit = async (version: string, file: string, settings = {}) => {
    const result = join(cluster.folder, version);
    const words = ['--deploy-mode', 'cluster', '--class', 'SquareSum', file, result];
    const client = sparkSubmit(cluster, words, {
      version,
      settings: { 'spark.cores.max': 1, ...settings },
    });
    const code = await client.exited;
    expect(client.output).not.toMatch(UNREADABLE_MESSAGE);
    return { code, output: client.output, id: /driver-[\d-]+\d/.exec(client.output)![0], result };
  };
  const succeed = async (version: string) => {
    const { code, id, result } = await submit(version, jar);
    expect(code).toBe(0);
    const { state } = await until(`${id} ends`, async () =>
      (await cluster.status()).drivers.find((driver) => driver.id === id && driver.endedAtMs),
    );
    expect(state).toBe(DriverState.FINISHED);
    expect(readFileSync(result, 'utf8')).toBe(`${version} ${cluster.url} 385`);
    const log = readFileSync(join(cluster.folder, 'work-1', id, 'stderr'), 'utf8');
    expect(log).toContain('Registered executor');
    expect(log).not.toMatch(UNREADABLE_MESSAGE);
  };
  const missJar = async () => {
    const wait = { 'spark.standalone.submit.waitAppCompletion': true };
    const { code, output } = await submit(SPARK_4, 'file:/no/such.jar', wait);
    expect(output).toMatch(/java\.lang\.Exception: .*\/no\/such\.jar/);
    expect(code).toBe(255);
  };
  await Promise.all([...VERSIONS.map(succeed), missJar(), checkPyFiles(cluster)]);
});

it('lets drivers wait for the first worker, then ends the one whose Spark it lacks', async () => {
  const cluster = new TestCluster();
  // It can thus write to one of the two drivers without asking it for class UIDs.
  const master = await cluster.startMaster({ env: { SPARK_HOME: sparkHome(SPARK_4) } });
  const [known, unknown] = VERSIONS.map((version) => new SparkDriver(cluster, { version }));
  const [, unknownId] = await Promise.all([known.applicationId(), unknown.applicationId()]);

  await cluster.startWorker({ env: { SPARK_HOME: sparkHome(SPARK_4) } });
  await unknown.process.printed(/Master removed our application/);
  const { state, reason } = (await cluster.application(unknownId)).info!;
  expect(state).toBe(ApplicationState.FAILED);
  expect(reason?.summary).toContain(SPARK_4);
  expect(unknown.process.output).toContain(reason!.summary);
  expect(master.output).toContain(JSON.stringify(reason!.summary));
  await until('its context has stopped', () => unknown.eval('sc._jsc.sc().isStopped()'));

  await known.checkShuffle();
  expect(await cluster.hearth(['drain', '--master', cluster.url, cluster.host()]).exited).toBe(0);
  await known.process.printed(/Executor updated: .* is now DECOMMISSIONED/);
  expect(await known.stop()).toBe(0);
  expect(known.unreadableMessages()).toEqual([]);
});
