import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, realpathSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { codeOf } from '../../common/errors.js';
import { LocksUnavailable, tryLock } from '../../common/file-lock.js';

export type Release = () => void;

/**
 * Keeps the other processes of this host off a file, or returns undefined if one has it. It takes
 * the file's lock and a socket name, so it holds where either works. Both end with the process.
 */
export async function tryHostLock(path: string): Promise<Release | undefined> {
  let descriptor: number | undefined;
  let noLocks: LocksUnavailable | undefined;
  try {
    descriptor = tryLock(path);
    if (descriptor === undefined) return undefined;
  } catch (error) {
    if (!(error instanceof LocksUnavailable) || process.platform !== 'linux') throw error;
    noLocks = error;
  }
  const name = createServer((socket) => socket.destroy()).unref();
  const release = (): void => {
    if (descriptor !== undefined) closeSync(descriptor);
    name.close();
  };
  try {
    if (process.platform === 'linux') await once(name.listen(abstractName(path)), 'listening');
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return void release();
    if (noLocks) throw noLocks;
  }
  name.on('error', () => {});
  return release;
}

/** With the inode, as containers may have different files under one path. */
function abstractName(path: string): string {
  const key = `${realpathSync(path)}\0${statSync(path).ino}`;
  // Releases of Node differ in whether they pad a shorter name.
  return `\0hearth-${createHash('sha512').update(key).digest('hex')}`.slice(0, 108);
}
