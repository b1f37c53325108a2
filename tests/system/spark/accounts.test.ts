// Two users of a real cluster, whose worker has spark.hearth.worker.runAsUser. Needs root.
import { once } from 'node:events';
import { chmodSync, readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setPriority } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { TestCluster } from '../../support/cluster.js';
import { hostWithAccounts, UIDS } from '../../support/host-accounts.js';
import { example } from '../../support/jobs.js';
import { commandLine, readProcFile } from '../../support/processes.js';
import { SparkDriver } from '../../support/spark-driver.js';
import { SMALL_SPARK, sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const SECRET = 'the-secret-of-this-cluster-0123456789';
/** Unlike one in a home folder, every account can run it. */
const PYTHON = { PYSPARK_PYTHON: '/usr/bin/python3' };

async function served(text: string): Promise<string> {
  const server = createServer((_, response) => response.end(text)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/look.py`;
}

/** At the lowest priority, which the worker gives it, a process takes minutes on a busy machine. */
function hurry(pid: number): void {
  try {
    for (const thread of readdirSync(`/proc/${pid}/task`)) setPriority(Number(thread), 0);
  } catch {
    // It has ended, or this root may not.
  }
}

async function sharedCluster(settings = {}) {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': SECRET,
  });
  const host = hostWithAccounts(cluster);
  const store = cluster.directory('recovery');
  await cluster.startMaster({
    settings: {
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': store,
      // Pauses that doubled would then keep a refusal from its submitter for many minutes.
      'spark.deploy.maxExecutorRetries': 13,
      'spark.hearth.deploy.maxRelaunchBackoff': '1h',
    },
  });
  const worker = await host.startWorker({
    settings: { 'spark.shuffle.service.enabled': true, ...settings },
    mounts: { 'opt/spark': sparkHome() },
    env: { SPARK_HOME: join(cluster.folder, 'opt/spark'), ...PYTHON },
  });
  const addUser = async (...words: string[]) => {
    const { stdout } = await cluster
      .hearth(['user', 'add', ...words, '--master', cluster.url])
      .finished();
    return { 'spark.authenticate': true, 'spark.authenticate.secret': stdout.trim() };
  };
  const [ann, bob] = await Promise.all([addUser('ann'), addUser('robert', '--account', 'bob')]);
  return { cluster, worker, ann, bob, addUser, ...host };
}

test("a stock Spark application's files are closed to another's, and its map output is served", async () => {
  const { cluster, worker, ann, bob, workDir, scratch } = await sharedCluster({
    'spark.hearth.worker.classDataSharing.delay': 1,
  });
  const driver = new SparkDriver(cluster, {
    settings: { ...ann, 'spark.cores.max': 1, 'spark.shuffle.service.enabled': true },
    env: PYTHON,
  });
  const stamps = await driver.shuffleStamps();
  const id = await driver.applicationId();
  const executors = () => cluster.pids(/CoarseGrainedExecutorBackend$/);
  const [first] = executors();
  expect(commandLine(first!).join(' ')).toContain('--executor-id 0');
  expect(statSync(`/proc/${first}`).uid).toBe(UIDS.ann);

  const data = readdirSync(scratch, { recursive: true, encoding: 'utf8' }).find((name) =>
    name.endsWith('.data'),
  );
  const paths = [join(workDir, id, '0/stderr'), join(scratch, data!)];
  // It is fetched by URL, and looks only in its second run.
  const url = await served(`import os, sys
if not os.path.exists('again'):
    open('again', 'w')
    sys.exit(1)
print('sees', os.stat(__file__).st_uid, os.getuid(), [os.access(path, os.R_OK) for path in ${JSON.stringify(paths)}])`);
  const other = cluster.submit(['--deploy-mode', 'cluster', '--supervise', '--wait', url], {
    ...SMALL_SPARK,
    ...bob,
  });
  expect((await other.printed(/sees .*\n/))[0]).toBe(
    `sees ${UIDS.bob} ${UIDS.bob} [False, False]\n`,
  );
  expect(paths.map((path) => statSync(path).uid)).toEqual([UIDS.ann, UIDS.ann]);

  await until(
    'the archive is made',
    () => {
      cluster.pids(/^-Xshare:dump$/).forEach(hurry);
      return /made a class-data archive/.test(worker.output);
    },
    360_000,
  );
  process.kill(first!, 'SIGKILL');
  const second = await until('another executor starts', () =>
    executors().find((pid) => pid !== first),
  );
  expect(await driver.shuffleStamps()).toEqual(stamps);
  const archive = /-XX:SharedArchiveFile=(.*)/.exec(commandLine(second).join('\n'))![1]!;
  expect(readProcFile(second, 'maps')).toContain(archive);
  const mayChange = `[__import__('os').access(path, 2) for path in ['${archive}', '${join(archive, '..')}']]`;
  expect(await driver.eval(`sc.range(1, numSlices=1).map(lambda _: ${mayChange}).first()`)).toEqual(
    [false, false],
  );

  await driver.stop();
  await until('its scratch files are gone', () =>
    readdirSync(scratch, { recursive: true, encoding: 'utf8' }).every((name) => !name.includes(id)),
  );
});

test('TypeScript jobs run under their accounts, and refusals reach the submitter', async () => {
  const { cluster, ann, bob, addUser, workDir, defaults } = await sharedCluster();
  const submit = async (words: string[], settings = {}) => {
    const submission = cluster.submit(words, { 'spark.cores.max': 1, ...settings });
    return { code: await submission.exited, output: submission.output };
  };
  const pi = [example('pi'), '1000'];
  const [client, onWorker, unknown, unproven] = await Promise.all([
    submit(pi, ann),
    submit(['--deploy-mode', 'cluster', '--wait', ...pi], bob),
    addUser('carol').then((carol) => submit(pi, carol)),
    submit(pi),
  ]);
  expect(client).toEqual({ code: 0, output: expect.stringContaining('Pi is roughly') });
  expect(onWorker.code, onWorker.output).toBe(0);
  expect(unknown).toEqual({ code: 1, output: expect.stringContaining('no account "carol"') });
  expect(unproven).toEqual({ code: 1, output: expect.stringContaining('defaultAccount') });
  const logs = readdirSync(workDir, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('/stderr'),
  );
  expect(logs.map((name) => statSync(join(workDir, name)).uid).sort()).toEqual([
    UIDS.ann,
    UIDS.bob,
    UIDS.bob,
  ]);

  // The worker reads no file for a user that the user could not read.
  const spark = (file: string, settings = {}) =>
    submit(['--deploy-mode', 'cluster', '--wait', '--class', 'Main', file], {
      ...bob,
      ...settings,
    });
  expect((await spark(`file:${defaults}`)).output).toMatch(
    /cannot fetch the application file.*EACCES/,
  );
  chmodSync(join(cluster.folder, 'opt'), 0o700);
  expect((await spark('local:/job.jar')).output).toMatch(/cannot reach Spark at .*opt is closed/);
  expect((await submit(pi, ann)).code).toBe(0);
});
