import { spawnSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { codeOf, UserError } from './errors.js';

const MACOS_O_EXLOCK = 0x20;
const CREATE = constants.O_RDWR | constants.O_CREAT;

/** Nobody can tell whether the file is locked, as on Lustre without its flock option. */
export class LocksUnavailable extends UserError {}

/**
 * Takes the kernel's lock on a file, or returns undefined if another process has it. It holds until
 * the returned descriptor is closed, so a crash never leaves a stale lock.
 */
export function tryLock(path: string): number | undefined {
  if (process.platform === 'darwin') return tryLockOnOpen(path);
  const descriptor = openSync(path, CREATE, 0o600);
  // Node has no flock. The lock belongs to the open file, so it outlasts the command that takes it.
  const { status, stderr, error } = spawnSync('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    encoding: 'utf8',
  });
  if (status === 0) return descriptor;
  closeSync(descriptor);
  if (status === 1 && !stderr) return undefined;
  if (codeOf(error) === 'ENOENT')
    throw new LocksUnavailable(
      `Cannot lock ${path}: there is no flock command on PATH. Install util-linux.`,
    );
  throw new LocksUnavailable(
    `Cannot lock ${path}: ${error?.message ?? stderr.trim()}. Use a file system with locks.`,
  );
}

function tryLockOnOpen(path: string): number | undefined {
  try {
    return openSync(path, CREATE | constants.O_NONBLOCK | MACOS_O_EXLOCK, 0o600);
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') return undefined;
    throw error;
  }
}
