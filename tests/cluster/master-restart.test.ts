import { readFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { startHalfDoneJob } from '../support/gated-job.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

function storingCluster(settings = {}) {
  const directory = scratchFolder();
  const cluster = new TestCluster({
    'spark.deploy.recoveryMode': 'filesystem',
    'spark.deploy.recoveryDirectory': directory,
    ...settings,
  });
  return { cluster, file: join(directory, 'hearth/state.mdb') };
}

test('all that a master acknowledged survives kill -9, and --wait rides it out', async () => {
  const { cluster } = storingCluster();
  const master = await cluster.startMaster();
  await cluster.startWorker({ cores: 4 });
  const submit = (words: string[], memory = '64m') =>
    cluster.submit(['--deploy-mode', 'cluster', ...words], { 'spark.driver.memory': memory });
  expect(await submit(['--wait', 'sh', '-c', 'exit 7']).exited).toBe(7);
  const job = await startHalfDoneJob(cluster, 'job', ['--deploy-mode', 'cluster', '--wait']);
  cluster.write('queued.sh', '#!/bin/sh\necho uploaded before the crash\n');
  const queued = submit(['--wait', './queued.sh'], '8g');
  await queued.printed(/is SUBMITTED: /);
  const before = await cluster.status();

  await master.stop('SIGKILL');
  await cluster.startMaster();
  const after = await cluster.status();
  expect(after.drivers.map(({ id }) => id)).toEqual(before.drivers.map(({ id }) => id));
  expect(after.drivers).toMatchObject([
    { state: DriverState.FAILED, exitCode: 7 },
    { state: DriverState.RUNNING },
    { state: DriverState.SUBMITTED },
  ]);
  expect(after.applications).toMatchObject([
    { id: before.applications[0]!.id, state: ApplicationState.RUNNING, cores: 2 },
  ]);
  await job.finish();
  expect(job.tasks()).toHaveLength(4);

  await cluster.startWorker({ host: 2, memory: '8g' });
  expect(await queued.finished()).toMatchObject({ code: 0, stdout: 'uploaded before the crash\n' });
  expect((await submit(['true']).finished()).stdout).toMatch(/^driver-\d+-0003\n$/);
  await until(
    'the last driver ends',
    async () => (await cluster.status()).drivers[3]!.state === DriverState.FINISHED,
  );
});

test('a master refuses a store that is in use or damaged, in a sentence', async () => {
  const { cluster, file } = storingCluster();
  const refusal = () => cluster.hearth(['master', '--host', cluster.host(2)]).finished();
  const master = await cluster.startMaster();
  expect(await refusal()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^hearth: .*locked by another master.*\n$/m),
  });
  await master.stop();
  truncateSync(file, 8192);
  const damaged = readFileSync(file);
  expect(await refusal()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^hearth: .*is damaged.*\n$/m),
  });
  expect(readFileSync(file).equals(damaged)).toBe(true);
});

test('a master that has lost its store says so, and ends no running work', async () => {
  const { cluster, file } = storingCluster({ 'spark.deploy.recoveryTimeout': '15s' });
  const master = await cluster.startMaster();
  await cluster.startWorker({ cores: 4 });
  const command = ['--deploy-mode', 'cluster', '--driver-memory', '64m', 'sleep', '7777'];
  const driverId = (await cluster.submit(command).finished()).stdout.trim();
  const job = await startHalfDoneJob(cluster, 'job');

  await master.stop('SIGKILL');
  rmSync(join(file, '..'), { recursive: true });
  await (await cluster.startMaster()).printed(/store is damaged.*lost this running application/);
  await job.finish();
  expect(job.tasks()).toHaveLength(4);
  const { stdout } = await cluster.hearth(['status', '--master', cluster.url]).finished();
  expect(stdout).toMatch(new RegExp(`runs unclaimed work:.*damaged.*${driverId}`, 's'));

  expect(cluster.pids(/^7777$/)).not.toEqual([]);
  expect(await cluster.hearth(['kill', '--master', cluster.url, driverId]).exited).toBe(0);
  await until('the unclaimed driver ends', () => cluster.pids(/^7777$/).length === 0);
});
