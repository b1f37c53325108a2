import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { confFlags, TestCluster } from '../support/cluster.js';
import { testJob } from '../support/jobs.js';

const SHELL = {
  FROM_SHELL: 'one',
  FROM_SHELL_TOO: 'two',
  INPUT_PATH: '/data/input',
  TZ: 'Asia/Kolkata',
  LC_ALL: 'de_DE.UTF-8',
};

async function started(workers = 1) {
  const cluster = new TestCluster();
  await cluster.startMaster();
  const hosts = Array.from({ length: workers }, (_, index) => index + 1);
  await Promise.all(hosts.map((host) => cluster.startWorker({ host, cores: 1 })));
  return cluster;
}

async function run(cluster: TestCluster, master: string, words: string[], variables = {}) {
  const flags = ['--master', master, '--executor-memory', '128m'];
  return cluster.hearth(['submit', ...flags, ...words], variables).finished();
}

describe.each(['a cluster', 'local[2]'])('on %s', (where) => {
  const submit = async (words: string[]) => {
    const cluster = where === 'a cluster' ? await started() : new TestCluster();
    return run(cluster, where === 'a cluster' ? cluster.url : where, words, SHELL);
  };

  it("tasks see the driver's values, or fail with the job's line", async () => {
    const { stdout, stderr } = await submit([testJob('captures')]);
    expect(stdout, stderr).toBe('tasks see what the driver sees\n');
  });

  it('slips that would lose data are refused, and their lookalikes are not', async () => {
    const { stdout, stderr } = await submit([testJob('careless')]);
    expect(stdout, stderr).toBe('no slip went unseen\n');
  });

  it('a job changes the world once', async () => {
    const { stdout, stderr } = await submit([testJob('effects')]);
    expect(stdout, stderr).toBe('each effect happened once\n');
    expect(stderr.match(/latin.txt:2 has bytes that are not UTF-8/g)).toHaveLength(1);
  });
});

it('starts an action again when lost map output comes out differently', async () => {
  const cluster = await started(2);
  const settings = { 'spark.scheduler.minRegisteredResourcesRatio': 1, 'spark.cores.max': 2 };
  const words = [...confFlags(settings), testJob('random-keys')];
  const { stdout, stderr } = await run(cluster, cluster.url, words);
  expect(stdout, stderr).toBe('no record was lost or repeated\n');
  expect(stderr.match(/starts again/g)).toHaveLength(2);
});

it('sends no variable that the job does not name, and says so if a task wants one', async () => {
  const cluster = await started();
  const job = cluster.write(
    'job.ts',
    `export default async (hearth) => {
      console.log(await hearth.range(1).pipe('env').filter((line) => /^FROM/.test(line)).count());
      await hearth.range(1).map(() => process.env[['FROM', 'SHELL'].join('_')]).count();
    };`,
  );
  const { stdout, stderr } = await run(cluster, cluster.url, [job], SHELL);
  expect(stdout).toBe('0\n');
  expect(stderr).toMatch(/read the variable FROM_SHELL.*spark.executorEnv.FROM_SHELL[^]*job.ts:3/);
});

it('runs CommonJS, and packages that need their files or an add-on', async () => {
  const cluster = await started();
  const installed = (...path: string[]) => join(cluster.folder, 'node_modules', ...path);
  const addOn = `@napi-rs/snappy-${process.platform}-${process.arch}-gnu`;
  for (const name of ['snappy', addOn])
    cpSync(join(packageRoot, 'node_modules', name), installed(name), { recursive: true });
  // As pnpm lays a package out.
  const words = 'node_modules/.store/words/node_modules/words';
  cluster.write(`${words}/package.json`, '{ "version": "1.0.0" }');
  cluster.write(`${words}/list.txt`, 'sent');
  cluster.write(
    `${words}/index.js`,
    `const file = __dirname + '/list.txt';
     exports.read = () => [require('fs').readFileSync(file, 'utf8'), file.includes('.hearth-packages')];`,
  );
  symlinkSync(join(cluster.folder, words), installed('words'));
  const job = cluster.write(
    'job.cjs',
    `const { compressSync, uncompressSync } = require('snappy');
     const words = require('words');
     module.exports = async (hearth) => {
       const seen = await hearth.range(1).map(() => [...words.read(), String(uncompressSync(compressSync('native')))]).collect();
       require('fs').writeFileSync(__dirname + '/seen.txt', [seen, hearth.setting('spark.mine')].join());
     };
     module.exports.settings = { 'spark.mine': 'set' };`,
  );
  const seen = async (flags: string[]) => {
    const { code, stderr } = await run(cluster, cluster.url, [...flags, job]);
    expect(code, stderr).toBe(0);
    return readFileSync(join(cluster.folder, 'seen.txt'), 'utf8');
  };
  expect(await seen([])).toBe('sent,true,native,set');

  cpSync(join(cluster.folder, words), join(cluster.folder, 'own/node_modules/words'), {
    recursive: true,
  });
  cluster.write('own/node_modules/words/list.txt', 'installed');
  const own = { 'spark.executorEnv.NODE_PATH': join(cluster.folder, 'own/node_modules') };
  expect(await seen(confFlags(own))).toBe('installed,false,native,set');

  await cluster.startWorker({ host: 2, cores: 1 });
  const onWorker = ['--deploy-mode', 'cluster', '--driver-memory', '256m', '--wait'];
  expect(await seen(onWorker)).toBe('sent,true,native,set');
});
