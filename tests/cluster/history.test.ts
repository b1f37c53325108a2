import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { type Properties, TestCluster } from '../support/cluster.js';
import { isAlive, signalIfAlive } from '../support/processes.js';
import { until } from '../support/until.js';

/** Burns a known amount of CPU time, however loaded the machine is. */
const BURN = 'while (process.cpuUsage().user + process.cpuUsage().system < 600_000);';

function withHistory(shared: Properties = {}, own: Properties = {}) {
  const cluster = new TestCluster(shared);
  const folder = cluster.directory('history');
  const settings = { 'spark.hearth.history.dir': folder, ...own };
  const run = (...words: string[]) =>
    cluster.hearth([...words, '--master', cluster.url]).finished();
  return {
    cluster,
    folder,
    run,
    json: async (...words: string[]) => JSON.parse((await run(...words, '--json')).stdout),
    startMaster: () => cluster.startDaemon(['master'], { settings }),
    /** A cluster-mode driver that runs this shell script. */
    submit: async (name: string, script: string) => {
      const words = ['--deploy-mode', 'cluster', '--name', name, 'sh', '-c', script];
      return (await cluster.submit(words).finished()).stdout.trim();
    },
    driver: (id: string) =>
      cluster.status().then(({ drivers }) => drivers.find((each) => each.id === id)!),
  };
}

test('outcome, logs and usage outlive the worker and the master', async () => {
  const { cluster, folder, run, json, startMaster, submit, driver } = withHistory(
    {},
    { 'spark.hearth.history.logTailSize': '1k' },
  );
  const master = await startMaster();
  const worker = await cluster.startWorker();
  const [failed, lasting] = await Promise.all([
    submit(
      'nightly',
      `'${process.execPath}' -e '${BURN}'; seq 1000; echo db_password=hunter$((1+1)); echo broke >&2; exit 3`,
    ),
    submit('stream', 'echo $SPARK_DRIVER_LOG_URL_STDOUT; touch started; exec sleep 600'),
  ]);
  await until('one fails', async () => (await driver(failed)).endedAtMs);
  await until('one runs', () => existsSync(join(cluster.folder, 'work-1', lasting, 'started')));
  expect(await json('usage', '--by', 'name')).toHaveLength(2);
  expect(await worker.stop('SIGTERM')).toBe(0);
  await until('both are filed', async () => (await json('history')).length === 2);
  rmSync(join(cluster.folder, 'work-1'), { recursive: true });
  await master.stop('SIGKILL');
  await startMaster();

  const [entries, usage, logs, explained, link] = await Promise.all([
    json('history', '--state', 'failed', '--name', 'NIGHT', '--since', '1h'),
    json('usage', '--by', 'name'),
    run('logs', failed),
    run('explain', 'nightly'),
    run('logs', lasting),
  ]);
  expect(entries).toMatchObject([{ id: failed, kind: 'driver', state: 'FAILED' }]);
  const { usedCoreSeconds, heldCoreSeconds, unmeasuredCoreSeconds } = usage.find(
    ({ name }: any) => name === 'nightly',
  );
  expect(usedCoreSeconds).toBeGreaterThan(0.55);
  expect(usedCoreSeconds).toBeLessThan(1.5 * heldCoreSeconds);
  expect(unmeasuredCoreSeconds).toBe(0);
  expect(logs.stdout).toMatch(/^\d+\n[^]*\n1000\ndb_password=\*+\(redacted\)\n$/);
  expect(logs.stdout.length).toBeLessThanOrEqual(1024);
  expect(logs.stderr).toMatch(/is left out here/);
  expect(explained.stdout).toMatch(/"nightly".* is FAILED.*exit code 3[^]*broke[^]*held .* core-s/);

  const page = link.stdout.trim();
  expect(page).toBe(`http://${cluster.host()}:8080/logPage/?driverId=${lasting}&logType=stdout`);
  expect((await fetch(page)).status).toBe(200);
  for (const route of ['log', 'api/log'])
    expect(await (await fetch(page.replace('logPage/', route))).text()).toContain(page);
  const stored = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.gz'))
    .map((name) => gunzipSync(readFileSync(join(folder, name))).toString());
  expect(stored.join()).toContain('db_password');
  expect(stored.join()).not.toContain('hunter2');
});

test.each(['FILESYSTEM', 'NONE'])(
  'work that ends while its worker and its master are down is kept once, under %s',
  async (mode) => {
    const { cluster, run, json, startMaster, submit } = withHistory({
      'spark.deploy.recoveryMode': mode,
      'spark.deploy.recoveryDirectory': 'recovery',
    });
    const master = await startMaster();
    const worker = await cluster.startWorker();
    const id = await submit(
      'nightly',
      `echo $PPID >keeper; until [ -e go ]; do sleep 0.05; done; '${process.execPath}' -e '${BURN}'; echo done`,
    );
    const keeper = await until('it runs', () =>
      Number(readFileSync(join(cluster.folder, 'work-1', id, 'keeper'))),
    );
    await until('the worker knows', async () => (await json('explain', id)).usage.peakMemoryMib);
    await Promise.all([master.stop('SIGKILL'), worker.stop('SIGKILL')]);
    cluster.write(`work-1/${id}/go`, '');
    await until('it ends', () => !isAlive(keeper));

    const second = await startMaster();
    const resumed = await cluster.startWorker();
    await until('it is filed', async () => (await json('history')).length);
    await resumed.stop('SIGTERM');
    await second.stop('SIGKILL');
    await startMaster();
    const [entries, logs] = await Promise.all([json('history'), run('logs', id)]);
    expect(entries).toMatchObject([{ id, name: 'nightly', state: 'FINISHED' }]);
    expect(entries[0].usedCoreSeconds).toBeGreaterThan(0.55);
    expect(logs.stdout).toBe('done\n');
  },
);

test('work runs while the history hangs, and its record and logs arrive later', async () => {
  const { cluster, run, json, startMaster, submit, driver } = withHistory();
  await startMaster();
  const worker = await cluster.startWorker();
  const store = await until('it runs', () => cluster.pids(/history-store/)[0]);
  signalIfAlive(store, 'SIGSTOP');
  const id = await submit('nightly', 'echo done');
  await until('the driver ends', async () => (await driver(id)).endedAtMs);
  await until('the metrics show it', async () => {
    const metrics = await fetch(`http://${cluster.host()}:8080/metrics`);
    return (await metrics.text()).includes('hearth_master_history_records_waiting 1');
  });
  const children = join(cluster.folder, 'work-1/.hearth', `${cluster.host()}-1`, 'children');
  await until('the worker forgets the driver', () => readdirSync(children).length === 0);
  await worker.stop('SIGKILL');
  signalIfAlive(store, 'SIGKILL');

  const resumed = await cluster.startWorker();
  await run('drain', cluster.host());
  expect(await resumed.exited).toBe(0);
  expect(await until('it is filed', async () => (await json('history'))[0])).toMatchObject({ id });
  expect((await run('logs', id)).stdout).toBe('done\n');
});

test('a user reads only their own work in the history', async () => {
  const { cluster, run, json, startMaster } = withHistory(
    { 'spark.authenticate': true, 'spark.authenticate.secret': 'the-secret-of-this-test-cluster' },
    {
      'spark.deploy.retainedDrivers': 0,
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': 'recovery',
    },
  );
  await startMaster();
  const add = async (name: string) => (await run('user', 'add', name)).stdout.trim();
  const [ann, bo] = await Promise.all([add('ann'), add('bo'), cluster.startWorker()]);
  const as = (secret: string) => ['--conf', `spark.authenticate.secret=${secret}`];
  const submitted = cluster.submit([...as(ann), '--deploy-mode', 'cluster', 'echo', 'private']);
  const id = (await submitted.finished()).stdout.trim();
  await until('it is filed', async () => (await json('history', ...as(ann))).length === 1);

  const get = (path: string, secret: string) =>
    fetch(`http://${cluster.host()}:8080/${path}?driverId=${id}&logType=stdout`, {
      headers: { authorization: `Bearer ${secret}` },
    }).then(({ status }) => status);
  const answers = await Promise.all([
    json('history', ...as(bo)),
    json('usage', ...as(bo)),
    run('logs', id, ...as(ann)),
    run('logs', id, ...as(bo)),
    Promise.all([get('log', ann), get('api/log', ann), get('log', bo), get('api/log', bo)]),
  ]);
  expect(answers).toMatchObject([
    [],
    [],
    { stdout: 'private\n' },
    { code: 1, stdout: '' },
    [200, 200, 403, 403],
  ]);
});

test('without a history, the commands name the setting and no process is started', async () => {
  const { cluster, run } = withHistory();
  await cluster.startMaster();
  for (const answer of await Promise.all([run('history'), run('usage')]))
    expect(answer).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('spark.hearth.history.dir'),
    });
  expect(cluster.pids()).toHaveLength(1);
});
