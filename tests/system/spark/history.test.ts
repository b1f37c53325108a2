import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { entryPath } from '../../../common/package.js';
import { TestCluster } from '../../support/cluster.js';
import { SparkDriver } from '../../support/spark-driver.js';
import { sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';

const TASK = `
def task(_):
    import sys, time
    print('from a task', file=sys.stderr)
    while time.process_time() < 1: pass
`;

it("runs Spark while the history's disk is full, and keeps its event log's links alive", async () => {
  const cluster = new TestCluster();
  const [folder, events] = [cluster.directory('history'), cluster.directory('events')];
  // The small disk exists in the master's own mount namespace alone.
  const master = cluster.spawn([
    ...[
      'unshare',
      '--mount',
      'sh',
      '-c',
      'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"',
      folder,
    ],
    ...[process.execPath, entryPath('hearth'), 'master', '--host', cluster.host()],
    ...[
      '--conf',
      `spark.hearth.history.dir=${folder}`,
      '--conf',
      'spark.deploy.retainedApplications=0',
    ],
  ]);
  await master.printed(/"msg":"serving"/);
  const ballast = `/proc/${master.pid}/root${folder}/ballast`;
  const run = (...words: string[]) =>
    cluster.hearth([...words, '--master', cluster.url]).finished();
  expect(await run('history')).toMatchObject({ code: 0 });
  expect(() => writeFileSync(ballast, Buffer.alloc(2e6))).toThrow(/ENOSPC/);

  const worker = await cluster.startWorker({
    memory: '4g',
    env: { SPARK_HOME: sparkHome(), PYSPARK_PYTHON: 'python3' },
  });
  const driver = new SparkDriver(cluster, {
    settings: {
      'spark.executor.memory': '4g',
      'spark.executorEnv.DB_PASSWORD': 'hunter2',
      'spark.eventLog.enabled': true,
      'spark.eventLog.dir': events,
      'spark.eventLog.compress': false,
      'spark.eventLog.rolling.enabled': false,
    },
  });
  await driver.eval('sc.range(1, numSlices=1).foreach(task)', TASK);
  const id = await driver.applicationId();
  expect(await driver.stop()).toBe(0);
  await worker.printed(/will try again to ship the logs.*ENOSPC/);
  expect(await run('history')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot be written yet.*ENOSPC/),
  });
  const web = `http://${cluster.host()}:8080`;
  const text = async (url: string) => (await fetch(url)).text();
  expect(await text(`${web}/metrics`)).toContain('hearth_master_history_failing 1');

  rmSync(ballast);
  expect(await worker.stop('SIGTERM')).toBe(0);
  rmSync(join(cluster.folder, 'work-1'), { recursive: true });
  await until('all is written', async () => (await run('history')).code === 0);
  const [entry, ...others] = JSON.parse((await run('history', '--json')).stdout);
  expect([entry, others]).toMatchObject([{ id, state: 'FINISHED', unmeasuredCoreSeconds: 0 }, []]);
  expect(entry.usedCoreSeconds).toBeGreaterThan(2);
  expect(entry.usedCoreSeconds).toBeLessThan(1.5 * entry.heldCoreSeconds);
  expect((await run('explain', id)).stdout).toMatch(/held 4 GiB.* Set spark.executor.memory=\d+m/);
  const data = await text(`${web}/api/application?appId=${id}`);
  expect(data).toContain('DB_PASSWORD');
  expect(data).not.toContain('hunter2');

  const added = readdirSync(events)
    .filter((name) => name.startsWith(id))
    .flatMap((name) => readFileSync(join(events, name), 'utf8').split('\n'))
    .filter((line) => line.includes('SparkListenerExecutorAdded'))
    .map((line) => JSON.parse(line));
  const link = added.find((event) => event['Executor ID'] === '0')['Executor Info']['Log Urls']
    .stderr;
  expect(link).toBe(`${web}/logPage/?appId=${id}&executorId=0&logType=stderr`);
  expect((await fetch(link)).status).toBe(200);
  expect(await text(link.replace('logPage/', 'api/log'))).toContain('from a task');
});
