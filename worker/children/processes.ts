import { spawnSync } from 'node:child_process';
import { constants } from 'node:os';
import { codeOf } from '../../common/errors.js';
import { isHostFailure } from '../../common/host-failure.js';
import type { ProcessIdentity } from '../../proto/gen/hearth/v1/worker_record.js';
import { asAccount } from '../accounts/account.js';
import { namesIn, readIfPresent, unlessFailing } from '../disk/files.js';

export interface ProcessStatus {
  pid: number;
  parentPid: number;
  startTime: string;
  /** With that of the children it has waited for. */
  cpuTicks: number;
  residentPages: number;
  /** The kernel then clears its ended children away, and adds their CPU time to nobody's. */
  ignoresChildren: boolean;
}

const SEARCH_TIMEOUT_MS = 1000;
const SIGCHLD_BIT = 1 << (constants.signals.SIGCHLD - 1);
const HAS_PROC = process.platform === 'linux';
/** Empty if it is not known. */
const BOOT_ID = unlessFailing(() => readIfPresent('/proc/sys/kernel/random/boot_id'))?.trim() ?? '';

/** Undefined if there is no such process, or only its zombie. Throws if it cannot tell. */
export function statusOf(pid: number): ProcessStatus | undefined {
  if (!HAS_PROC) return statusFromPs(pid);
  const stat = readIfPresent(`/proc/${pid}/stat`);
  // The fields from the third on, which follow a name that may hold anything.
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (!fields || fields[0] === 'Z' || fields[0] === 'X') return undefined;
  const field = (number: number): number => Number(fields[number - 3]);
  return {
    pid,
    parentPid: field(4),
    startTime: String(field(22)),
    cpuTicks: field(14) + field(15) + field(16) + field(17),
    residentPages: field(24),
    ignoresChildren: (field(33) & SIGCHLD_BIT) !== 0,
  };
}

function statusFromPs(pid: number): ProcessStatus | undefined {
  const { stdout, error } = spawnSync(
    '/bin/ps',
    ['-o', 'ppid=,state=,lstart=', '-p', String(pid)],
    {
      encoding: 'utf8',
      env: { LC_ALL: 'C', TZ: 'UTC' },
    },
  );
  if (error) throw error;
  const [, parentPid, startTime] = /^\s*(\d+)\s+[^Z\s]\S*\s+(.*\S)/.exec(stdout) ?? [];
  if (!startTime) return undefined;
  const unknown = { cpuTicks: 0, residentPages: 0, ignoresChildren: false };
  return { pid, parentPid: Number(parentPid), startTime, ...unknown };
}

export function identityOf(pid: number): ProcessIdentity | undefined {
  const status = statusOf(pid);
  return status && { pid, startTime: status.startTime, bootId: BOOT_ID };
}

/** False once the pid belongs to another process. Throws if it cannot tell. */
export function isRunning({ pid, startTime, bootId }: ProcessIdentity): boolean {
  if (bootId && BOOT_ID && bootId !== BOOT_ID) return false;
  return takesSignals(pid) && statusOf(pid)?.startTime === startTime;
}

/** Needs no descriptor. False for another user's process too, which /proc may hide. */
function takesSignals(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH' || codeOf(error) === 'EPERM') return false;
    throw error;
  }
}

/** Empty without /proc. */
export function allPids(): number[] {
  return namesIn('/proc')
    .map(Number)
    .filter((pid) => pid > 0);
}

/** This user's processes that were started with this NAME=value. Throws if it cannot tell. */
export function pidsWithVariable(variable: string): number[] {
  return allPids().filter((pid) => {
    try {
      return readIfPresent(`/proc/${pid}/environ`)?.split('\0').includes(variable);
    } catch (error) {
      if (isHostFailure(error)) throw error;
      return false;
    }
  });
}

/** Kills the processes that were started with this NAME=value. False if there were none. */
export function killMarked(variable: string, account?: { uid: number; gid: number }): boolean {
  // Without CAP_SYS_PTRACE, only a process's own account may read its variables.
  const unreadable = (account && unlessFailing(() => markedOf(account, variable))) ?? [];
  const pids = [...pidsWithVariable(variable), ...unreadable];
  for (const pid of pids) signalIfAlive(pid, 'SIGKILL');
  return pids.length > 0;
}

function markedOf({ uid, gid }: { uid: number; gid: number }, variable: string): number[] {
  const isTheirs = (pid: number): boolean =>
    new RegExp(`^Uid:\\s+${uid}\\s`, 'm').test(
      unlessFailing(() => readIfPresent(`/proc/${pid}/status`)) ?? '',
    );
  const theirs = allPids().filter(isTheirs);
  if (theirs.length === 0) return [];
  const grep = ['grep', '-lsF', variable, ...theirs.map((pid) => `/proc/${pid}/environ`)];
  const [program, ...words] = [
    ...asAccount({ name: '', home: '/', uid, gid, groups: [gid] }),
    ...grep,
  ];
  const { stdout } = spawnSync(program!, words, {
    encoding: 'utf8',
    env: { PATH: process.env.PATH },
    timeout: SEARCH_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  return theirs.filter((pid) => stdout?.includes(`/proc/${pid}/`));
}

/** A negative pid names a process group. */
export function signalIfAlive(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has just ended.
  }
}
