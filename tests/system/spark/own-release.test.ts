import { join } from 'node:path';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { TestCluster } from '../../support/cluster.js';
import { sparkSubmit } from '../../support/spark-driver.js';
import { QUICK_JVMS, steeredJar, SteeredJob } from '../../support/spark-steered-job.js';
import {
  COMPATIBLE,
  java11Home,
  NEAR_MISS,
  SPARK_2,
  SPARK_3,
  SPARK_3_3,
  SPARK_4,
  sparkHome,
} from '../../support/spark.js';
import { until } from '../../support/until.js';

/** The first release is SPARK_HOME. */
async function clusterOf([usual, ...others]: string[], settings = {}) {
  const homes = others.length > 0 && { 'spark.hearth.sparkHomes': others.map(sparkHome).join() };
  const cluster = new TestCluster({ ...homes, ...settings });
  const [jar, master] = await Promise.all([steeredJar(), cluster.startMaster()]);
  const startWorker = () =>
    cluster.startWorker({ cores: 4, memory: '4g', env: { SPARK_HOME: sparkHome(usual) } });
  const start = (version: string, settings = {}) =>
    new SteeredJob(cluster, jar, { version, settings });
  return { cluster, master, jar, startWorker, start };
}

async function executorCommand(job: SteeredJob) {
  return job.executors(await job.applicationId())[0].command;
}

it('runs 2.4, 3.3 and 4.x at once on one worker, each on its own Java', async () => {
  const versions = [SPARK_4, SPARK_3_3, SPARK_2];
  const { start, startWorker } = await clusterOf(versions, {
    'spark.hearth.release.2.javaHome': java11Home(),
  });
  await startWorker();
  const jobs = versions.map((version) => start(version));
  const finishers = await Promise.all(jobs.map((job) => job.holdTask()));
  await Promise.all(finishers.map((finish) => finish()));
  for (const [index, job] of jobs.entries()) {
    const command = await executorCommand(job);
    expect(command).toContain(join(sparkHome(versions[index]), 'jars'));
    expect(command.startsWith(java11Home())).toBe(versions[index] === SPARK_2);
    await job.checkShuffle();
    expect(job.process.output).not.toMatch(/ERROR|Hearth:|Master has changed/);
  }
});

it('gives a driver and a spark-submit their own release, where SPARK_HOME registers alike', async () => {
  const { cluster, jar, start, startWorker } = await clusterOf([SPARK_3, NEAR_MISS, COMPATIBLE]);
  await startWorker();
  const checkDriver = async (version: string) => {
    const job = start(version);
    await job.checkShuffle();
    expect(await executorCommand(job)).toContain(sparkHome(version));
    expect(job.process.output).not.toMatch(/ERROR|Hearth:/);
    await job.stop();
  };
  await Promise.all([NEAR_MISS, COMPATIBLE].map(checkDriver));

  const result = join(cluster.folder, 'result');
  const words = ['--deploy-mode', 'cluster', '--class', 'SteeredJob', jar, cluster.folder, result];
  const client = sparkSubmit(cluster, words, { version: NEAR_MISS, settings: QUICK_JVMS });
  expect(await until('the job is done', () => readFileSync(result, 'utf8'), 240_000)).toBe(
    `${NEAR_MISS} ${cluster.url} 4`,
  );
  expect(await client.exited).toBe(0);
});

it('says so where it uses a compatible release, and refuses a near miss by name', async () => {
  const { master, start, startWorker } = await clusterOf([SPARK_3]);
  // These register before the master knows of any Spark.
  const refused = [NEAR_MISS, SPARK_4].map((version) => ({ version, job: start(version) }));
  await Promise.all(refused.map(({ job }) => job.applicationId()));
  await startWorker();
  const compatible = start(COMPATIBLE);

  for (const { version, job } of refused) {
    await job.process.printed(
      new RegExp(`our application: Its driver is Spark ${version},.* has Spark ${SPARK_3}`),
    );
    await expect(job.checkShuffle()).rejects.toThrow('It exited');
    expect(job.unreadableMessages()).toEqual([]);
  }

  await compatible.checkShuffle();
  const warning = `This driver is Spark ${COMPATIBLE}. Its executors run Spark ${SPARK_3}, which is compatible`;
  expect(compatible.process.output).toMatch(new RegExp(`WARN .*${warning}`));
  expect(master.output).toContain(warning);
});

it('refuses the AES handshake of Spark 2.4, and says why', async () => {
  const { master, start } = await clusterOf([SPARK_2], {
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a secret of some length',
    'spark.network.crypto.enabled': true,
  });
  const { process } = start(SPARK_2);
  await process.printed(/Failed to connect to master[^]*Use Spark 3\.1\.3 or later/);
  await master.printed(/CVE-2021-38296/);
  expect(process.output).not.toContain('Connected to Spark cluster');
});
