import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { commandLine } from '../support/processes.js';
import { SparkDriver } from '../support/spark-driver.js';
import { sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';

test('later executors start from a class-data archive, unless it would hide a file', async () => {
  const cluster = new TestCluster({ 'spark.hearth.worker.classDataSharing.delay': 1 });
  const options = { cores: 1, env: { SPARK_HOME: sparkHome() } };
  await cluster.startMaster();
  const worker = await cluster.startWorker(options);
  const driver = new SparkDriver(cluster);
  await driver.checkShuffle();
  await until(
    'the archive is made',
    () => /made a class-data archive/.test(worker.output),
    360_000,
  );

  const executors = () => cluster.pids(/CoarseGrainedExecutorBackend$/);
  const replaceExecutor = () => {
    const [former] = executors();
    process.kill(former!, 'SIGKILL');
    return until('another executor starts', () => executors().find((pid) => pid !== former));
  };
  const archiveOf = (pid: number) =>
    /-XX:SharedArchiveFile=(.*)/.exec(commandLine(pid).join('\n'))?.[1];

  await worker.stop('SIGHUP');
  await cluster.startWorker(options);
  const quick = await replaceExecutor();
  await driver.checkShuffle();
  // A JVM unmaps an archive that it finds it cannot use.
  expect(readFileSync(`/proc/${quick}/maps`, 'utf8')).toContain(archiveOf(quick) ?? 'an archive');

  cluster.write('conf/spark-version-info.properties', 'version=mine\n');
  const plain = await replaceExecutor();
  expect(archiveOf(plain)).toBeUndefined();
  expect(commandLine(plain)[2]).toMatch(/\/conf\/:.*\/jars\/\*$/);
});
