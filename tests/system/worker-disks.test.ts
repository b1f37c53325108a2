import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { isAlive } from '../support/processes.js';
import { until } from '../support/until.js';

function smallDisk(folder: string, options = 'size=16m') {
  execFileSync('mount', ['-t', 'tmpfs', '-o', options, 'tmpfs', folder]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', folder]));
  const ballast = join(folder, 'ballast');
  return {
    folder,
    fill: () => expect(() => writeFileSync(ballast, Buffer.alloc(2e7))).toThrow(/ENOSPC/),
    free: () => rmSync(ballast),
  };
}

function helpers(cluster: TestCluster) {
  const driver = async (id: string) => (await cluster.status()).drivers.find((it) => it.id === id)!;
  return {
    async submit(script: string, ...flags: string[]) {
      const words = ['--deploy-mode', 'cluster', '--driver-memory', '64m', ...flags];
      return (await cluster.submit([...words, 'sh', '-c', script]).finished()).stdout.trim();
    },
    driver,
    ended: (id: string) =>
      until(`${id} ends`, async () => (await driver(id)).endedAtMs > 0 && driver(id)),
    noSpace: async () => (await cluster.status()).workers[0]!.noSpace,
  };
}

test('a full work disk costs neither a restart nor an exit code, and explain names it', async () => {
  const cluster = new TestCluster();
  const { submit, ended, noSpace } = helpers(cluster);
  const disk = smallDisk(cluster.directory('work-1'));
  await cluster.startMaster();
  const worker = await cluster.startWorker();
  const gate = join(cluster.folder, 'gate');
  const running = await submit(`until [ -e ${gate} ]; do sleep 0.05; done`);
  disk.fill();
  await worker.stop('SIGHUP');
  await cluster.startWorker();
  expect(await noSpace()).toBe(`${disk.folder} has 0 B free, under the floor of 819.2 KiB`);

  const waiting = await submit('true');
  await until('it is explained', async () => {
    const { stdout } = await cluster
      .hearth(['explain', '--master', cluster.url, waiting])
      .finished();
    return stdout.includes(`no space on ${cluster.host()}: ${disk.folder} has`);
  });
  writeFileSync(gate, '');
  expect(await ended(running)).toMatchObject({ state: DriverState.FINISHED, exitCode: 0 });
  disk.free();
  expect(await ended(waiting)).toMatchObject({ state: DriverState.FINISHED });
});

test("a worker makes room from ended work's files, and then from a chatty child's log", async () => {
  const cluster = new TestCluster();
  const { submit, ended } = helpers(cluster);
  const { folder } = smallDisk(cluster.directory('work-1'));
  await cluster.startMaster();
  const worker = await cluster.startWorker();
  const hoarder = await submit('echo last words; cat /dev/zero >hoard');
  await until('its file is gone', async () => {
    await ended(hoarder);
    return !existsSync(join(folder, hoarder, 'hoard'));
  });

  await submit('yes; exec sleep 600');
  await worker.printed(/dropped the older part of a log/);
  expect(await ended(await submit('true'))).toMatchObject({ state: DriverState.FINISHED });
  const { stdout } = await cluster.hearth(['logs', '--master', cluster.url, hoarder]).finished();
  expect(stdout).toBe('last words\n');
});

test('a work disk that forbids programs is blamed on the worker, not on the upload', async () => {
  const cluster = new TestCluster();
  smallDisk(cluster.directory('work-1'), 'size=16m,noexec');
  await cluster.startMaster();
  await cluster.startWorker();
  const script = cluster.write('run.sh', '#!/bin/sh\n');
  chmodSync(script, 0o755);
  const submitted = cluster.submit(['--deploy-mode', 'cluster', script]);
  const id = (await submitted.printed(/driver-\S+/))[0];
  const exclusion = async () => (await cluster.status()).workers[0]!.exclusion;
  expect(await until('the worker is excluded', exclusion)).toMatch(/noexec/);
  await cluster.startWorker({ host: 2 });
  expect(await helpers(cluster).ended(id)).toMatchObject({ state: DriverState.FINISHED });
});

test('a scratch disk without inodes is passed over, until all are full', async () => {
  const cluster = new TestCluster();
  const crowded = smallDisk(cluster.directory('a'), 'size=16m,nr_inodes=100');
  const other = smallDisk(cluster.directory('b'));
  for (let name = 0; name < 95; name++) writeFileSync(join(crowded.folder, String(name)), '');
  await cluster.startMaster();
  await cluster.startWorker({ env: { SPARK_LOCAL_DIRS: `${crowded.folder},${other.folder}` } });
  const job = cluster.write(
    'job.js',
    'export default async (hearth) => void (await hearth.range(4).count());',
  );
  expect((await cluster.submit([job]).finished()).code).toBe(0);
  expect([crowded, other].map(({ folder }) => readdirSync(folder).length)).toEqual([95, 1]);
  other.fill();
  expect(await until('it has no space', helpers(cluster).noSpace)).toMatch(
    /\/a has only 4 free inodes; .*\/b has 0 B free/,
  );
});

test('a worker that cannot open files keeps its adopted child past the orphan timeout', async () => {
  const cluster = new TestCluster({ 'spark.hearth.worker.orphanTimeout': '8s' });
  const { submit, ended, driver } = helpers(cluster);
  await cluster.startMaster();
  const first = await cluster.startWorker();
  const id = await submit('exec sleep 600', '--supervise');
  const [pid] = await until('it runs', () => cluster.pids(/^600$/)[0] && cluster.pids(/^600$/));
  await first.stop('SIGHUP');
  const worker = await cluster.startWorker();
  const limit = (soft: number) =>
    execFileSync('prlimit', [`--pid=${worker.pid}`, `--nofile=${soft}:`]);

  limit(3);
  await worker.printed(/could not store the lease.*EMFILE/);
  const sinceMs = Date.now();
  await until('the timeout has passed', () => !isAlive(pid!) || Date.now() > sinceMs + 11_000);
  expect(cluster.pids(/^600$/)).toEqual([pid]);
  expect(await driver(id)).toMatchObject({ state: DriverState.RUNNING, restarts: 0 });

  limit(1024);
  await cluster.hearth(['kill', '--master', cluster.url, id]).finished();
  expect(await ended(id)).toMatchObject({ state: DriverState.KILLED });
  expect(isAlive(pid!)).toBe(false);
});
