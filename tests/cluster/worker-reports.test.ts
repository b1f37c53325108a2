import { expect, test } from 'vitest';
import { workerRig } from '../../worker/testing/worker-rig.js';
import { TestCluster } from '../support/cluster.js';
import { until } from '../support/until.js';

test('a death by signal is named, and unrelated warnings are left out', async () => {
  const { master } = await workerRig();
  const killed = master.script('driver-1', 'echo "WARN failed to load x" >&2; kill -KILL $$');
  expect(await master.ended(killed)).toMatchObject({
    exitCode: 137,
    problem: { message: expect.stringContaining('SIGKILL') },
    stderrExcerpt: '',
  });
  const script = 'ulimit -c 0; echo "#  SIGSEGV (0xb) at"; : >hs_err_pid$$.log; kill -ABRT $$';
  expect((await master.ended(master.script('driver-2', script))).problem!.message).toMatch(
    /crashed with SIGSEGV.*driver-2\/hs_err_pid\d+\.log/,
  );
});

test("links to logs go through the master's proxy, with no setting on the worker", async () => {
  const cluster = new TestCluster();
  const settings = { 'spark.ui.reverseProxy': true, 'spark.ui.reverseProxyUrl': 'http://front/' };
  await cluster.startMaster({ settings });
  await cluster.startWorker();
  const words = ['--deploy-mode', 'cluster', 'printenv', 'SPARK_DRIVER_LOG_URL_STDOUT'];
  const id = (await cluster.submit(words).finished()).stdout.trim();
  const printed = async () =>
    (await cluster.hearth(['logs', '--master', cluster.url, id]).finished()).stdout;
  expect(await until('it prints', printed)).toMatch(/^http:\/\/front\/proxy\/worker-.*\/logPage/);
});
