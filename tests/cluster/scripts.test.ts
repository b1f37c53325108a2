import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPath, hearthVersion } from '../../common/package.js';
import { WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { commandLine, isAlive } from '../support/processes.js';
import { failure, MASTER, SBIN, withSparkEnv } from '../support/script-site.js';
import { until } from '../support/until.js';

test('a master starts only with usable settings, and restarts with its flags', async () => {
  const { cluster, script, pid, pidFile } = withSparkEnv([
    'SPARK_MASTER_OPTS="-Dspark.deploy.recoveryMode=${RECOVERY:-NONE}"',
    'SPARK_DAEMON_MEMORY=1g SPARK_LOG_MAX_FILES=1',
  ]);
  expect(await script('start-master.sh', [], { RECOVERY: 'TAPE' })).toMatchObject(
    failure('"TAPE"'),
  );
  expect(existsSync(pidFile(MASTER))).toBe(false);

  const flags = ['--conf', 'spark.master.ui.title=two words'];
  expect(await script('start-master.sh', flags)).toMatchObject({ code: 0 });
  expect((await cluster.status(1)).master?.url).toBe(cluster.url);
  expect(await script('start-master.sh')).toMatchObject(failure('already runs'));

  const first = pid(MASTER);
  expect(await script('restart-master.sh')).toMatchObject({ code: 0 });
  expect(isAlive(first)).toBe(false);
  expect(commandLine(pid(MASTER))).toEqual(
    expect.arrayContaining([...flags, '--max-old-space-size=1024']),
  );
  expect(readdirSync(join(cluster.folder, 'my logs'))).toHaveLength(2);

  expect(await script('stop-master.sh')).toMatchObject({ code: 0 });
  expect(cluster.pids()).toEqual([]);
});

test('stop spares a process that has merely inherited the pid', async () => {
  const { cluster, script, pid, pidFile } = withSparkEnv([]);
  await script('start-master.sh');
  const former = pid(MASTER);
  process.kill(former, 'SIGKILL');
  const bystander = cluster.spawn(['sleep', '600']);
  for (const path of [pidFile(MASTER), pidFile(MASTER).replace(/pid$/, 'record')])
    writeFileSync(path, readFileSync(path, 'utf8').replace(/^\d+/, String(bystander.pid)));

  expect(await script('stop-master.sh')).toMatchObject({ code: 0, stdout: 'No master to stop.\n' });
  expect(isAlive(bystander.pid)).toBe(true);
});

test('start-all runs every worker instance, and draining ends them', async () => {
  const { cluster, script } = withSparkEnv([
    'SPARK_WORKER_INSTANCES=2 SPARK_WORKER_CORES=$((1 + 2)) SPARK_WORKER_PORT=7100',
  ]);
  const started = await script('start-all.sh');
  expect(started).toMatchObject({ code: 0, stdout: expect.stringContaining('localhost: Started') });
  const workers = await until('both workers register', async () => {
    const alive = (await cluster.status()).workers.filter(
      ({ state }) => state === WorkerState.ALIVE,
    );
    return alive.length === 2 && alive.map(({ description }) => description!);
  });
  expect(workers.map(({ port }) => port).sort()).toEqual([7100, 7101]);

  expect(await script('decommission-slave.sh', ['--block-until-exit'])).toMatchObject({ code: 0 });
  expect(cluster.pids(/^worker$/)).toEqual([]);
  expect(await script('stop-all.sh')).toMatchObject({ code: 0 });
  expect(cluster.pids()).toEqual([]);
});

test('in the foreground the script becomes the daemon', async () => {
  const { cluster, pidFile } = withSparkEnv(['SPARK_NO_DAEMONIZE=']);
  const master = cluster.spawn([join(SBIN, 'start-master.sh')]);
  await master.printed(/"msg":"serving"/);
  expect(existsSync(pidFile(MASTER))).toBe(false);
  expect(await master.stop()).toBe(0);
});

test.each([
  ['start-worker.sh', [], 'SPARK_MASTER_HOST=', 'Name the master'],
  ['start-worker.sh', [], 'SPARK_WORKER_INSTANCES=0', 'SPARK_WORKER_INSTANCES is "0"'],
  ['start-master.sh', [], 'SPARK_DAEMON_MEMORY=1.5g', 'SPARK_DAEMON_MEMORY is "1.5g"'],
  ['stop-worker.sh', ['2'], '', 'Unknown argument 2'],
  ['workers.sh', ['exit', '3'], '', '1 of 1 hosts failed: localhost'],
])('%s %j with %s fails', async (name, words, line, message) => {
  expect(await withSparkEnv([line]).script(name, words)).toMatchObject(failure(message));
});

test('init advises a start the first time, and a restart after that', async () => {
  const cluster = new TestCluster();
  const init = async () => (await cluster.hearth(['init', '--force', 'mine']).finished()).stdout;
  expect(await init()).toContain('sbin/start-all.sh');
  cluster.write('mine/sbin/stop-all.sh', 'of an earlier release');
  expect(await init()).toContain('sbin/restart-all.sh');
});

test('once its release is gone, bin/hearth passes over wrappers on PATH', async () => {
  const cluster = new TestCluster();
  for (const name of ['mine', 'other']) await cluster.hearth(['init', name]).finished();
  cluster.write(
    'mine/sbin/lib/installation.sh',
    `hearth_node='${process.execPath}' hearth_entry=/gone`,
  );
  const tools = cluster.directory('tools');
  for (const name of ['bash', 'dirname', 'readlink', 'grep'])
    symlinkSync(execFileSync('which', [name], { encoding: 'utf8' }).trim(), join(tools, name));
  const PATH = [cluster.directory('mine/bin'), cluster.directory('other/bin'), tools].join(':');
  const version = (path: string) =>
    cluster.spawn(['hearth', '--version'], { PATH: path }).finished();
  expect(await version(PATH)).toMatchObject(failure('Cannot find Hearth'));

  const real = cluster.directory('new release');
  symlinkSync(entryPath('hearth'), join(real, 'hearth'));
  const found = { code: 0, stdout: expect.stringContaining(hearthVersion()) };
  expect(await version(`${PATH}:${real}`)).toMatchObject(found);
  cluster.write('conf/spark-env.sh', `PATH="$PATH:${real}"`);
  expect(await version(PATH)).toMatchObject(found);
});

test('other hosts get SPARK_HOME, unless they name their own or lack the folder', async () => {
  const cluster = new TestCluster();
  await cluster.hearth(['init', 'mine']).finished();
  cluster.write('conf/workers', cluster.host(2));
  // Like sshd, it gives the command to a shell that has none of the caller's variables.
  const ssh = '#!/bin/bash\ncd / && exec env -i PATH="$PATH" FAR=1 $FAR_ENV bash -c "${!#}"';
  chmodSync(cluster.write('tools/ssh', ssh), 0o755);
  cluster.write(
    'mine/sbin/start-worker.sh',
    '#!/bin/bash\nsource "${0%/*}/lib/environment.sh"; printenv SPARK_HOME || echo none',
  );
  const PATH = `${cluster.directory('tools')}:${process.env.PATH}`;
  const farHome = async (env: NodeJS.ProcessEnv) => {
    const script = join(cluster.folder, 'mine/sbin/start-workers.sh');
    const { stdout } = await cluster.spawn([script], { PATH, ...env }).finished();
    return stdout.replace(`${cluster.host(2)}: `, '').trim();
  };
  const name = `it's "my" $(spark); 4`;
  const SPARK_HOME = cluster.directory(name);
  expect(await farHome({ SPARK_HOME })).toBe(SPARK_HOME);
  expect(await farHome({ SPARK_HOME: name })).toBe(SPARK_HOME);
  expect(await farHome({})).toBe('none');
  expect(await farHome({ SPARK_HOME: `${SPARK_HOME}/absent` })).toBe('none');
  expect(await farHome({ SPARK_HOME, FAR_ENV: 'SPARK_HOME=/login' })).toBe('/login');
  cluster.write('conf/spark-env.sh', '[[ -z $FAR ]] || SPARK_HOME=/own');
  expect(await farHome({ SPARK_HOME })).toBe('/own');
});
