import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { type Properties, TestCluster } from '../support/cluster.js';
import { readParts, sampleText, shell } from '../support/job-output.js';
import { example, testJob } from '../support/jobs.js';
import { isAlive, type TestProcess } from '../support/processes.js';
import { until } from '../support/until.js';

const TEXT = Buffer.concat([sampleText(20_000), Buffer.from('caf\xe9 caf\xe8\r\n', 'latin1')]);
const COUNTS = shell(String.raw`tr -s ' \t\v\f\r' '\n' | sort | uniq -c`, TEXT)
  .split('\n')
  .flatMap((line) => {
    const [, count, word] = /^ *(\d+) ([^]+)$/.exec(line) ?? [];
    return word ? [`${word}\t${count}`] : [];
  })
  .sort();
const QUICK_RETRIES = { 'spark.shuffle.io.maxRetries': 1, 'spark.shuffle.io.retryWait': '100ms' };

async function expectCounts(job: TestProcess, output: string) {
  expect(await job.exited, job.output).toBe(0);
  expect(readParts(output).split('\n').slice(0, -1).sort()).toEqual(COUNTS);
  expect(readdirSync(output).filter((name) => !name.startsWith('part-'))).toEqual(['_SUCCESS']);
}

async function startCluster(settings: Properties = {}) {
  const cluster = new TestCluster({ ...QUICK_RETRIES, ...settings });
  await cluster.startMaster();
  const workers = await Promise.all([1, 2].map((host) => cluster.startWorker({ host, cores: 1 })));
  return { cluster, workers };
}

function startGatedCount(cluster: TestCluster, name: string, settings: Properties = {}) {
  const gates = cluster.directory(name);
  const output = join(gates, 'output');
  const input = cluster.write('input.txt', TEXT);
  const job = cluster.submit([testJob('gated-word-count'), input, output, gates], settings);
  const arrivals = (stage: string): { partition: number; host: string; pid: number }[] =>
    readFileSync(join(gates, `${stage}.log`), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const open = (stage: string) => writeFileSync(join(gates, `${stage}.open`), '');
  /** The pids of the executors on hosts 1 and 2, once each is held in this stage. */
  const heldIn = (stage: string) =>
    until(`both executors are held in the ${stage} stage`, () => {
      const held = arrivals(stage).filter(({ partition }) => stage === 'reduce' || partition >= 4);
      const pids = [1, 2].map((host) => held.find((each) => each.host === cluster.host(host))?.pid);
      return pids.every(Boolean) && (pids as [number, number]);
    });
  return {
    job,
    heldIn,
    mapRuns: () => arrivals('map').length,
    /** Both executors then hold map output. */
    async reachReduce() {
      await heldIn('map');
      open('map');
      return heldIn('reduce');
    },
    finish() {
      for (const stage of ['map', 'reduce']) open(stage);
      return expectCounts(job, output);
    },
  };
}

it('counts as tr, sort and uniq do, also when executors are killed or frozen', async () => {
  const { cluster } = await startCluster();
  const cut = TEXT.indexOf('\n', TEXT.length / 2) + 1;
  cluster.write('in/first.txt', TEXT.subarray(0, cut));
  cluster.write('in/second.gz', gzipSync(TEXT.subarray(cut)));
  const plain = cluster.submit([example('word-count'), 'in/first.txt', 'in/*.gz', 'out'], {
    'spark.files.maxPartitionBytes': '100k',
  });
  await expectCounts(plain, join(cluster.folder, 'out'));

  const killed = startGatedCount(cluster, 'killed');
  process.kill((await killed.reachReduce())[0], 'SIGKILL');
  await killed.finish();
  expect(killed.mapRuns()).toBeGreaterThan(8);

  const frozen = startGatedCount(cluster, 'frozen', {
    'spark.executor.heartbeatInterval': '250ms',
    'spark.network.timeout': '5s',
  });
  const [, pid] = await frozen.reachReduce();
  process.kill(pid, 'SIGSTOP');
  await until('the frozen executor is killed', () => !isAlive(pid));
  await frozen.finish();
});

it('counts right when a worker dies with its executor, and executors leave with their driver', async () => {
  const { cluster, workers } = await startCluster();
  const orphaned = startGatedCount(cluster, 'orphaned');
  const orphans = await orphaned.heldIn('map');
  await orphaned.job.stop('SIGKILL');
  await until('the executors have exited', () => !orphans.some(isAlive));

  const count = startGatedCount(cluster, 'worker-lost');
  const [, pid] = await count.heldIn('map');
  await workers[1]!.stop('SIGKILL');
  process.kill(pid, 'SIGKILL');
  await count.finish();
});

it('reruns no map task with the shuffle service, whose files are encrypted and checked', async () => {
  const { cluster } = await startCluster({
    'spark.shuffle.service.enabled': true,
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a secret that only this test knows',
    'spark.shuffle.compress': false,
  });
  const dataFiles = () =>
    ['local-1', 'local-2'].flatMap((root) =>
      readdirSync(join(cluster.folder, root), { recursive: true, encoding: 'utf8' })
        .filter((name) => name.endsWith('.data'))
        .map((name) => join(cluster.folder, root, name)),
    );
  const holdsWords = () => dataFiles().some((path) => readFileSync(path).includes('1a\u00a0'));

  const survivor = startGatedCount(cluster, 'survivor', { 'spark.io.encryption.enabled': true });
  const pids = await survivor.reachReduce();
  expect(dataFiles()).toHaveLength(8);
  expect(holdsWords()).toBe(false);
  for (const pid of pids) process.kill(pid, 'SIGKILL');
  await survivor.finish();
  expect(survivor.mapRuns()).toBe(8);
  await until('the service has deleted the files', () => dataFiles().length === 0);

  const damaged = startGatedCount(cluster, 'damaged');
  await damaged.reachReduce();
  expect(holdsWords()).toBe(true);
  const bytes = readFileSync(dataFiles()[0]!);
  bytes[bytes.length >> 1]! ^= 1;
  writeFileSync(dataFiles()[0]!, bytes);
  await damaged.finish();
  expect(damaged.mapRuns()).toBeGreaterThan(8);
});
