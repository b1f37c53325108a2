import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { confFlags, TestCluster } from '../support/cluster.js';
import { GATED_JOB, startGatedJob } from '../support/gated-job.js';
import { until } from '../support/until.js';

const SMALL = {
  'spark.executor.cores': 1,
  'spark.executor.memory': '256m',
  'spark.driver.memory': '256m',
};
const OWN_GROUP = execFileSync('id', ['-gn'], { encoding: 'utf8' }).trim();

const ask = async (cluster: TestCluster, ...words: string[]) =>
  (await cluster.hearth([...words, '--master', cluster.url]).finished()).stdout;

it('lends a guarantee, takes it back without failing a task, and shows it everywhere', async () => {
  const cluster = new TestCluster({
    ...SMALL,
    'spark.task.maxFailures': 1,
    'spark.hearth.queue.etl.guaranteedCores': 1,
    'spark.hearth.queue.adhoc.groups': OWN_GROUP,
    'spark.hearth.queue.secret.users': 'nobody-here',
    'spark.hearth.deploy.queueRules': `group:${OWN_GROUP}=adhoc`,
    'spark.hearth.deploy.preemption.enabled': true,
    'spark.hearth.deploy.preemption.gracePeriod': '1s',
  });
  await cluster.startMaster();
  await cluster.startWorker({ cores: 2 });
  const notebook = await startGatedJob(cluster, 'notebook', { tasks: 2 });
  await until('it borrows both cores', () => notebook.tasks().length === 2);
  const nightly = await startGatedJob(cluster, 'nightly', { flags: ['--queue', 'etl'] });
  await nightly.started();

  const queues = JSON.parse(await ask(cluster, 'queues', '--json'));
  expect(queues).toMatchObject([
    { name: 'adhoc', cores: 1, maxCores: null },
    { name: 'default', cores: 0 },
    { name: 'etl', cores: 1, guaranteedCores: 1, runningApplications: 1 },
    { name: 'secret', cores: 0 },
  ]);
  expect(await ask(cluster, 'queues')).toMatch(/^etl +1 core, 256 MiB +1 core +- +1 +1 +0$/m);
  expect(await ask(cluster, 'explain', notebook.id)).toContain('queue adhoc');
  const metrics = await (await fetch(`http://${cluster.host()}:8080/metrics`)).text();
  expect(metrics).toContain('hearth_master_queue_cores_used{queue="etl"} 1');

  for (const mode of ['client', 'cluster']) {
    const refused = await cluster
      .submit(['--deploy-mode', mode, '--queue', 'secret', GATED_JOB])
      .finished();
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/may not submit.*may use adhoc, default, etl\./),
    });
  }
  await Promise.all([nightly.finish(), notebook.finish()]);
});

it("keeps a cluster-mode job's driver and gang on their own workers, and in a queue that goes", async () => {
  const cluster = new TestCluster({ ...SMALL, 'spark.deploy.recoveryMode': 'FILESYSTEM' });
  const recovery = { 'spark.deploy.recoveryDirectory': cluster.directory('recovery') };
  const master = await cluster.startMaster({
    settings: {
      ...recovery,
      'spark.hearth.queue.etl.weight': 1,
      'spark.hearth.driver.avoid': 'pool=spot',
    },
  });
  const work = ['--work-dir', cluster.directory('work-2')];
  await cluster.startDaemon(
    ['worker', cluster.url, '--cores', '2', '--memory', '2g', ...work, '--label', 'Pool = Spot'],
    {
      host: 2,
      settings: { 'spark.hearth.worker.labels': 'pool=plain,ssd' },
    },
  );
  const wishes = {
    'spark.executorEnv.HEARTH_REQUIRE': 'pool=spot,ssd',
    'spark.hearth.minExecutors': 2,
  };
  const submit = cluster.submit(
    ['--deploy-mode', 'cluster', '--wait', '--queue', 'etl', GATED_JOB, cluster.folder, '2'],
    wishes,
  );
  await until(
    'the driver waits',
    async () => (await cluster.status()).drivers[0]?.reason?.code === 'label-avoided',
  );
  await cluster.startWorker({ cores: 2 });
  const { id } = await until('the gang runs', async () =>
    (await cluster.status()).applications.find(({ executors }) => executors === 2),
  );
  expect((await cluster.application(id)).executors.map(({ host }) => host)).toEqual([
    cluster.host(2),
    cluster.host(2),
  ]);

  await master.stop('SIGKILL');
  await cluster.startMaster({ settings: { ...recovery, 'spark.hearth.queue.other.weight': 1 } });
  expect(await ask(cluster, 'queues')).toMatch(/^etl \(removed\) +3 cores/m);
  for (const gate of ['print', 'finish', 'exit']) cluster.write(gate, '');
  expect((await submit.finished()).code).toBe(0);
});

it('refuses a misspelt queue setting at the start and in both checks', async () => {
  const cluster = new TestCluster();
  const flags = confFlags({ 'spark.hearth.queue.etl.maxcores': 4 });
  for (const words of [['master'], ['master', '--check'], ['conf', 'check']]) {
    const { code, stdout, stderr } = await cluster.hearth([...words, ...flags]).finished();
    expect([code, stdout + stderr]).toEqual([
      1,
      expect.stringMatching(/maxcores is not a queue's setting.*maxCores/),
    ]);
  }
});

it('warns of a twin that is given as a variable of the shell', async () => {
  const { stderr } = await new TestCluster()
    .hearth(['submit', 'missing.ts'], { HEARTH_QUEUE: 'etl' })
    .finished();
  expect(stderr).toContain('--conf spark.executorEnv.HEARTH_QUEUE=');
});
