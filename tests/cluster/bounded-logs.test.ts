import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPath } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { until } from '../support/until.js';

/** As the scripts start it. */
async function startMasterInto(cluster: TestCluster, log: string) {
  const command = [process.execPath, entryPath('hearth'), 'master', '--host', cluster.host()];
  const master = cluster.spawn(['sh', '-c', 'exec "$@" >>"$0" 2>&1', log, ...command], {
    SPARK_LOG_MAX_FILES: '2',
  });
  await until('the master answers', () => cluster.status());
  return master;
}

test('a master whose log takes nothing serves, and counts the lines', async () => {
  const cluster = new TestCluster();
  const master = await startMasterInto(cluster, '/dev/full');
  await cluster.startWorker();
  const metrics = await (await fetch(`http://${cluster.host()}:8080/metrics`)).text();
  expect(metrics).toMatch(/^hearth_log_lines_dropped_total [1-9]/m);
  expect(await master.stop()).toBe(0);
});

test('a command whose output is lost says so, and fails', async () => {
  const command = [process.execPath, entryPath('hearth'), 'conf', 'explain', 'spark.cores.max'];
  const lost = new TestCluster().spawn(['sh', '-c', 'exec "$@" >/dev/full', '-', ...command]);
  expect(await lost.finished()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^hearth: Cannot write the output: ENOSPC.*\n$/),
  });
});

test("a daemon's .out file is rolled, and the oldest are deleted", async () => {
  const cluster = new TestCluster({ 'spark.hearth.log.maxSize': '1k' });
  const folder = cluster.directory('logs');
  await startMasterInto(cluster, join(folder, 'master.out'));
  const submit = async () => {
    const body = JSON.stringify({
      action: 'CreateSubmissionRequest',
      clientSparkVersion: '4.0.0',
      appResource: '/a.jar',
      mainClass: 'A',
      appArgs: [],
      sparkProperties: {},
      environmentVariables: {},
    });
    const url = `http://${cluster.host()}:7077/v1/submissions/create`;
    const headers = { 'content-type': 'application/json' };
    return (await (await fetch(url, { method: 'POST', headers, body })).json()).submissionId;
  };
  const ids: string[] = [];
  while (ids.length < 40) ids.push(await submit());
  expect(new Set(ids).size).toBe(40);

  const names = readdirSync(folder).sort();
  expect(names).toEqual(['master.out', 'master.out.1', 'master.out.2']);
  const texts = names.reverse().map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(Math.max(...texts.map((text) => text.length))).toBeLessThan(2048);
  expect(texts.join('')).toMatch(/^(\{"level".*\}\n)+$/);
  expect(texts.join('')).not.toContain('"serving"');
});

test("a child's log is bounded with no process beside it, and its reader is told", async () => {
  const cluster = new TestCluster({ 'spark.hearth.worker.logs.maxSize': '100k' });
  await cluster.startMaster();
  await cluster.startWorker();
  const script = 'seq 1 200000; exec sleep 600';
  const submitted = cluster.submit(['--deploy-mode', 'cluster', 'sh', '-c', script]);
  const id = (await submitted.finished()).stdout.trim();
  const folder = join(cluster.folder, 'work-1', id);
  const sizes = () => readdirSync(folder).map((name) => statSync(join(folder, name)).size);
  await until('it sleeps', () => cluster.pids(/^600$/).length === 1);
  await until('the log is cut', () => sizes().reduce((a, b) => a + b) < 250_000);
  expect(cluster.pids(/log-roller/)).toEqual([]);

  const { stdout, stderr } = await cluster.hearth(['logs', '--master', cluster.url, id]).finished();
  expect(stdout).toMatch(/\n199999\n200000\n$/);
  expect(stderr).toMatch(/MiB of driver-.*\/stdout is left out here/);
});
