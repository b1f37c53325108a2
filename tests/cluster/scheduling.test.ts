import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readEvents } from '../../common/event-log/event-files.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { TimelineKind } from '../../proto/gen/hearth/v1/cluster.js';
import { type Properties, TestCluster } from '../support/cluster.js';
import { testJob } from '../support/jobs.js';
import { until } from '../support/until.js';

const JOB = testJob('scheduling');
const SMALL = { 'spark.executor.cores': 1, 'spark.executor.memory': '256m' };
const BOTH_EXECUTORS = {
  'spark.cores.max': 2,
  'spark.scheduler.minRegisteredResourcesRatio': 1,
  'spark.scheduler.maxRegisteredResourcesWaitingTime': '150s',
};

async function play(cluster: TestCluster, scene: string, settings: Properties = {}, name = scene) {
  const driver = cluster.submit(['--name', name, JOB, scene, cluster.folder], settings);
  const id = (await driver.printed(/(app-\S+) is registered/))[1]!;
  const detail = () => cluster.application(id);
  const has = (count: number) =>
    until(`${name} has ${count} executors`, async () => (await detail()).info!.executors === count);
  return { driver, id, detail, has };
}

it('grows from no executors to its maximum and back, and then reuses its map output', async () => {
  const cluster = new TestCluster({ ...SMALL, 'spark.shuffle.service.enabled': true });
  await cluster.startMaster();
  await cluster.startWorker({ cores: 4 });
  const { driver, detail, has } = await play(cluster, 'grow', {
    'spark.dynamicAllocation.enabled': true,
    'spark.dynamicAllocation.maxExecutors': 3,
    'spark.dynamicAllocation.schedulerBacklogTimeout': '100ms',
    'spark.dynamicAllocation.executorIdleTimeout': '500ms',
  });
  const maps = () => readFileSync(join(cluster.folder, 'maps'), 'utf8').trim().split('\n').sort();
  expect((await detail()).executors).toEqual([]);

  cluster.write('start', '');
  await until('three tasks run at once', () => maps().length === 3);
  expect((await detail()).info).toMatchObject({ executors: 3, targetExecutors: 3 });
  cluster.write('map', '');
  await driver.printed(/first 0,6 1,9/);
  await has(0);

  cluster.write('again', '');
  expect(await driver.finished()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('second 0,6 1,9'),
  });
  expect(maps()).toEqual(['0', '1', '2', '3', '4', '5']);
  const { info, stages } = await detail();
  expect(info!.state).toBe(ApplicationState.FINISHED);
  expect(stages.map(({ succeededTasks }) => succeededTasks)).toEqual([6, 1, 1]);
});

it('works around a host that fails every task, and around a straggler', async () => {
  const cluster = new TestCluster({ ...SMALL, ...BOTH_EXECUTORS });
  await cluster.startMaster();
  await Promise.all([2, 3].map((host) => cluster.startWorker({ host, cores: 1 })));
  const [good, bad] = [cluster.host(2), cluster.host(3)];

  const broken = cluster.write(`broken-${bad}`, '');
  const { driver, detail } = await play(cluster, 'bad-host', {
    'spark.blacklist.enabled': true,
    'spark.excludeOnFailure.timeout': '1500ms',
    'spark.excludeOnFailure.application.maxFailedTasksPerExecutor': 1,
    'spark.excludeOnFailure.application.maxFailedExecutorsPerNode': 1,
    'spark.eventLog.enabled': true,
    'spark.eventLog.dir': cluster.directory('events'),
  });
  expect((await driver.printed(/first (.*)\n/))[1]).toBe(good);
  const verdicts = async () =>
    (await detail()).timeline.filter(({ host }) => host === bad).map(({ kind }) => kind);
  await until('the host is readmitted', async () =>
    (await verdicts()).includes(TimelineKind.READMITTED),
  );
  expect(await verdicts()).toContain(TimelineKind.EXCLUDED);
  await until('the driver has heard so', async () => {
    const heard: string[][] = [];
    const [log] = readdirSync(cluster.directory('events'));
    for await (const event of readEvents(join(cluster.directory('events'), log!)))
      if (event.type === 'exclusionsChanged') heard.push(event.hosts);
    return heard.flat().includes(bad) && heard.at(-1)!.length === 0;
  });
  rmSync(broken);
  cluster.write('again', '');
  expect((await driver.printed(/second (.*)\n/))[1]).toBe(`${good} ${bad}`);
  expect(await driver.exited).toBe(0);

  const straggler = await play(cluster, 'straggler', {
    'spark.speculation': true,
    'spark.speculation.quantile': 0.75,
  });
  expect(await straggler.driver.exited).toBe(0);
  const out = join(cluster.folder, 'out');
  expect(
    readdirSync(out)
      .sort()
      .map((name) => [name, readFileSync(join(out, name), 'utf8')]),
  ).toEqual([
    ['_SUCCESS', ''],
    ...[0, 1, 2, 3].map((value) => [`part-0000${value}`, `value ${value}\n`]),
  ]);
});

it('gives a second application its share under FAIR, at no cost in task failures', async () => {
  const cluster = new TestCluster({
    ...SMALL,
    'spark.task.maxFailures': 1,
    'spark.hearth.deploy.policy': 'FAIR',
    'spark.hearth.deploy.preemption.enabled': true,
    'spark.hearth.deploy.preemption.gracePeriod': '200ms',
  });
  await cluster.startMaster();
  await cluster.startWorker({ cores: 2 });
  const first = await play(cluster, 'hold', {}, 'first');
  await until(
    'the first fills the cluster',
    async () => (await first.detail()).stages[0]?.runningTasks === 2,
  );

  const second = await play(cluster, 'hold', {}, 'second');
  await Promise.all([first.has(1), second.has(1)]);
  cluster.write('release-second', '');
  expect(await second.driver.finished()).toMatchObject({ code: 0, stdout: 'counted 4\n' });
  cluster.write('release-first', '');
  expect(await first.driver.finished()).toMatchObject({ code: 0, stdout: 'counted 4\n' });
});

it('says why it waits, and ends on Ctrl-C and on --kill', async () => {
  const cluster = new TestCluster(SMALL);
  await cluster.startMaster();
  const [interrupted, killed] = await Promise.all([play(cluster, 'hold'), play(cluster, 'hold')]);
  await interrupted.driver.printed(/Waiting: .*worker/i);
  expect(await interrupted.driver.stop('SIGINT')).toBe(130);
  expect((await cluster.submit(['--status', interrupted.id]).finished()).stdout).toMatch(
    /is KILLED\n.*SIGINT/,
  );

  expect(await cluster.submit(['--kill', killed.id]).exited).toBe(0);
  expect(await killed.driver.finished()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${killed.id} was killed`),
  });
  expect(readdirSync(cluster.directory('tmp')).filter((name) => name.includes('driver'))).toEqual(
    [],
  );
});

it('restarts a barrier stage whole, with a device for each task', async () => {
  const cluster = new TestCluster({
    'spark.executor.resource.gpu.amount': 2,
    'spark.task.resource.gpu.amount': 1,
  });
  const { code, stdout } = await cluster
    .hearth(['submit', '--master', 'local[3]', JOB, 'barrier', cluster.folder])
    .finished();
  expect(stdout).toMatch(/^gathered (0:0\+1:1|0:1\+1:0) \1\n$/);
  expect(code).toBe(0);
});
