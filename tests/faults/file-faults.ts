import { execFileSync } from 'node:child_process';
import { readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { commandLine, readProcFile } from '../support/processes.js';
import type { ActiveFault, Fault } from './fault.js';
import { type DaemonName, DAEMONS, Scene, SCENE_SETTINGS } from './scene.js';
import { checkPages, keepDaemonsBusy, restartSomeDaemon, type Sweep } from './sweep.js';

const ERRORS = ['ENOSPC', 'EIO', 'EMFILE', 'EROFS', 'EACCES'];
const ON_SMALL_DISKS = ['master', 'worker-2', 'worker-3'] as const;
const DISK_MIB = 16;

/** Not read and write, which also serve sockets. A full disk and the log's fault fail writes. */
const FILE_CALLS = [
  ...['openat', '?access', 'faccessat', 'faccessat2', 'statx', 'newfstatat', 'statfs'],
  ...['?readlink', 'readlinkat', 'getdents64', '?mkdir', 'mkdirat', '?rmdir', '?unlink'],
  ...['unlinkat', '?rename', 'renameat', 'renameat2', 'fsync', 'fdatasync', 'ftruncate'],
  ...['pread64', 'preadv2', 'pwrite64', 'pwritev', 'sendfile'],
].join(',');

/** Fails system calls of running processes, but not of the programs that they start. */
async function inject(scene: Scene, pids: number[], calls: string, how: string, path?: string) {
  const strace = scene.cluster.spawn([
    ...['strace', '-f', '--detach-on=execve', '-o', '/dev/null', ...(path ? ['-P', path] : [])],
    ...['-e', `trace=${calls}`, '-e', `inject=${calls}:${how}`],
    ...pids.flatMap((pid) => ['-p', String(pid)]),
  ]);
  await strace.printed(new RegExp(`Process ${pids[0]} attached`));
  return async () => void (await strace.stop('SIGINT'));
}

/** The daemon, and the process that has its shuffle registry open. */
function pidsOf(scene: Scene, name: DaemonName): number[] {
  const { pid } = scene.daemons[name];
  const children = readProcFile(pid, `task/${pid}/children`).split(' ').map(Number);
  return [pid, ...children.filter((child) => /shuffle-store/.test(commandLine(child).join(' ')))];
}

export function failingCalls(name: DaemonName, error: string, oneIn?: number): Fault {
  return {
    name: `${error} in ${name}`,
    async begin(scene, random): Promise<ActiveFault> {
      // Where only some calls fail, the daemon gets further into each task before one does.
      const step = oneIn ?? random.pick([1, 1, 2, 3, 7, 19]);
      const how = `error=${error}:when=${random.between(1, step)}+${step}`;
      const cure = await inject(scene, pidsOf(scene, name), FILE_CALLS, how);
      return { description: `1 in ${step} of its file operations`, cure };
    },
  };
}

export function failingLog(name: DaemonName): Fault {
  return {
    name: `a failing log in ${name}`,
    async begin(scene, random) {
      const { pid } = scene.daemons[name];
      const error = random.pick(ERRORS);
      const log = readlinkSync(`/proc/${pid}/fd/2`);
      const cure = await inject(scene, [pid], 'write,writev', `error=${error}`, log);
      return { description: `${error} on every write`, cure };
    },
  };
}

/** The real thing, which also fails sockets, pipes and new processes. */
export function noDescriptors(name: DaemonName): Fault {
  return {
    name: `no descriptors in ${name}`,
    async begin(scene) {
      const { pid } = scene.daemons[name];
      const [, before] = /open files +(\d+)/.exec(readProcFile(pid, 'limits'))!;
      const limit = (soft: unknown) =>
        void execFileSync('prlimit', [`--pid=${pid}`, `--nofile=${soft}:`]);
      limit(3);
      return { description: 'its limit is 3', cure: () => limit(before) };
    },
  };
}

export function fullDisk(name: (typeof ON_SMALL_DISKS)[number]): Fault {
  return {
    name: `a full disk under ${name}`,
    async begin(scene, random) {
      const ballast = join(scene.folderOf(name), 'ballast');
      expect(() => writeFileSync(ballast, Buffer.alloc(DISK_MIB * 2 ** 20))).toThrow(/ENOSPC/);
      const restarts = name !== 'master' && random.between(0, 1) === 0;
      if (restarts) await scene.restart(name);
      return {
        description: restarts ? 'and it restarts there' : 'as it runs',
        cure: () => rmSync(ballast),
      };
    },
  };
}

export const fileSweep: Sweep = {
  name: 'files',
  faults: [
    ...DAEMONS.flatMap((name) => ERRORS.map((error) => failingCalls(name, error))),
    ...DAEMONS.flatMap((name) => [failingLog(name), noDescriptors(name)]),
    ...ON_SMALL_DISKS.map(fullDisk),
  ],
  faultsPerRun: 8,
  startScene() {
    const scene = new Scene(new TestCluster(SCENE_SETTINGS));
    for (const folder of ON_SMALL_DISKS.map((name) => scene.folderOf(name))) {
      execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${DISK_MIB}m`, 'tmpfs', folder]);
      onTestFinished(() => void execFileSync('umount', ['--lazy', folder]));
    }
    return scene.start();
  },
  prepare: restartSomeDaemon,
  meanwhile: keepDaemonsBusy,
  afterwards: checkPages,
};
