import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { listFinishedApplications, readApplication } from '../../common/event-log/reader.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { confFlags, TestCluster } from '../support/cluster.js';
import { readParts, sampleText, shell } from '../support/job-output.js';
import { example, testJob } from '../support/jobs.js';
import { until } from '../support/until.js';

function runLocally(cluster: TestCluster, threads: number, words: string[]) {
  return cluster.hearth(['submit', '--master', `local[${threads}]`, ...words]).finished();
}

it('computes every operator right, and prints what the job prints once', async () => {
  const cluster = new TestCluster();
  const files = ['--files', cluster.write('note.txt', 'a note')];
  const { code, stdout, stderr } = await runLocally(cluster, 2, [
    ...files,
    testJob('operators'),
    'out',
  ]);
  expect(code, stderr).toBe(0);
  expect(stdout.trim().split('\n').sort()).toEqual([
    'a task says this once',
    'all operators agree',
    'the job says this once',
  ]);
});

it("survives each kind of failing task, and points at the user's own line", async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  await cluster.startWorker({ cores: 1 });
  const job = cluster.submit(['--executor-memory', '128m', testJob('failures'), cluster.folder]);
  const { code, stdout, stderr } = await job.finished();
  expect(stdout, stderr).toContain('every failure was as expected');
  expect(code).toBe(1);
  const source = readFileSync(testJob('failures'), 'utf8').split('\n');
  const line = source.findIndex((text) => text.includes('The last failure')) + 1;
  expect(stderr).toMatch(/TypeError: Cannot read properties of undefined/);
  expect(stderr).toContain(`${testJob('failures')}:${line}:`);
});

it('leaves no half-written output after Ctrl-C or a forgotten await', async () => {
  const cluster = new TestCluster();
  const output = join(cluster.folder, 'out');
  const save = `h.range(2, { partitions: 2 })
    .mapPartitions((all, task) => task.partition === 0 ? all : new Promise(() => {}))
    .saveAsTextFile('out')`;
  const submit = (body: string) =>
    cluster.hearth([
      'submit',
      '--master',
      'local',
      cluster.write('job.ts', `export default (h) => ${body}`),
    ]);

  const interrupted = submit(save);
  await until('a part is committed', () => existsSync(join(output, 'part-00000')));
  expect(await interrupted.stop('SIGINT')).toBe(130);
  expect(existsSync(output)).toBe(false);

  const { code, stderr } = await submit(`{ ${save} }`).finished();
  expect(stderr).toMatch(/returned before saveAsTextFile at job.ts:3 had finished. Await it/);
  expect([code, existsSync(output)]).toEqual([1, false]);
});

it('sorts more than its memory holds, through encrypted spill files', async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  await Promise.all([1, 2].map((host) => cluster.startWorker({ host, cores: 1 })));
  const text = sampleText(150_000);
  // A sort then holds 150 KB of these 7 MB.
  const job = cluster.submit([example('sort'), cluster.write('lines.txt', text), 'sorted'], {
    'spark.executor.memory': '80m',
    'spark.memory.fraction': 0.01,
    'spark.default.parallelism': 4,
    'spark.scheduler.minRegisteredResourcesRatio': 1,
    'spark.cores.max': 2,
    'spark.io.encryption.enabled': true,
    'spark.io.compression.codec': 'zstd',
  });
  expect(await job.exited, job.output).toBe(0);
  expect(job.output).toMatch(/in the clear. Set spark.authenticate/);
  expect(readParts(join(cluster.folder, 'sorted')) === shell('sort', text)).toBe(true);
});

it('runs the other examples', async () => {
  const cluster = new TestCluster();
  const points = cluster.write('points.txt', '0 0\n1,1\n10 10\n11 13\n');
  const settings = confFlags({ 'spark.default.parallelism': 3 });
  const kMeans = await runLocally(cluster, 2, [...settings, example('k-means'), points, '2']);
  expect(kMeans.stdout, kMeans.stderr).toBe('0.5 0.5\n10.5 11.5\n');
  const pi = await runLocally(cluster, 2, [example('pi'), '1000000']);
  expect(pi.stdout, pi.stderr).toMatch(/^Pi is roughly 3\.1/);
});

it('ends the application, in the state of its exit code, when the job calls process.exit', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'three-french-hens',
  });
  await cluster.startMaster();
  await cluster.startWorker({ cores: 1 });
  const job = cluster.write(
    'job.ts',
    `export default async (h, [code]) => {
      await h.range(1).count();
      try { process.exit(Number(code)); } finally { console.log('it ran on'); }
    }`,
  );
  for (const [code, state] of [
    [0, ApplicationState.FINISHED],
    [3, ApplicationState.FAILED],
  ]) {
    const submit = cluster.submit([job, String(code)], eventLogIn(cluster.folder));
    expect(await submit.finished()).toMatchObject({ code, stdout: '' });
    const [id] = /app-\S+/.exec(submit.stderr)!;
    const detail = { info: { state }, stages: [{ succeededTasks: 2, runningTasks: 0 }] };
    expect(await cluster.application(id)).toMatchObject(detail);
    expect(await readApplication(cluster.folder, id)).toMatchObject(detail);
  }
});

it('completes the event log of a local job that exits in the middle of a stage', async () => {
  const cluster = new TestCluster();
  const job = cluster.write(
    'job.ts',
    `export default (h) => { void h.range(1).count(); setImmediate(() => process.exit(3)); return new Promise(() => {}); }`,
  );
  const flags = confFlags(eventLogIn(cluster.folder));
  expect(await runLocally(cluster, 1, [...flags, job])).toMatchObject({ code: 3 });
  const [info] = await listFinishedApplications(cluster.folder);
  expect(await readApplication(cluster.folder, info.id)).toMatchObject({
    info: { state: ApplicationState.FAILED },
    stages: [{ failure: expect.stringContaining('ended') }],
  });
});

function eventLogIn(folder: string) {
  return { 'spark.eventLog.enabled': true, 'spark.eventLog.dir': folder };
}
