// The worker's only ways into a folder that a child can change. A child cannot replace its folder,
// but it can put a link or a pipe anywhere in it, at any moment.
import {
  closeSync,
  constants,
  fchownSync,
  fstatSync,
  openSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { readdir, rmdir, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, UserError } from '../../common/errors.js';
import { meansAbsent } from '../../common/is-present.js';
import { inPinnedFolder } from '../../common/pinned-folder.js';

const { O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_WRONLY } = constants;

/** Each level of a walk holds a descriptor. */
export const MAX_DEPTH = 500;
const REMOVALS_AT_ONCE = 16;

/** Opens a regular file that lies directly in a child's folder and is the child's own. */
export function openChildFile(path: string, flags: number): number {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, flags | O_NOFOLLOW | O_NONBLOCK);
    const stats = fstatSync(descriptor);
    // A hard link to another's file has that other owner.
    if (stats.isFile() && stats.uid === (accountOf(dirname(path))?.uid ?? stats.uid))
      return descriptor;
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (!['ELOOP', 'ENXIO', 'EISDIR'].includes(codeOf(error) ?? '')) throw error;
    descriptor = undefined;
  }
  if (descriptor !== undefined) closeSync(descriptor);
  throw new UserError(`${path} is not a regular file of its own, so it is left alone.`, 'denied');
}

/** Makes a new file directly in a child's folder, which then is the child's own. */
export function createChildFile(path: string, mode = 0o666): number {
  const descriptor = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_EXCL, mode);
  try {
    const account = accountOf(dirname(path));
    if (account && account.uid !== fstatSync(descriptor).uid)
      fchownSync(descriptor, account.uid, account.gid);
    return descriptor;
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

export function openToAppend(path: string): number {
  try {
    return openChildFile(path, O_WRONLY | O_APPEND);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return createChildFile(path);
  }
}

export function withDescriptor<T>(descriptor: number, use: (descriptor: number) => T): T {
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Unlike `rmSync`, it never goes into a folder that has taken the file's place. */
export function removeFile(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (!meansAbsent(error)) throw error;
  }
}

/**
 * Removes a file or a whole folder, if it is there. What cannot be removed does not keep the rest.
 * Names are bytes, as a child's need not be text.
 */
export async function removeEntry(path: string | Buffer, depth = 0): Promise<void> {
  if (await unlinkUnlessFolder(path)) return;
  if (depth > MAX_DEPTH) throw new Error(`it has over ${MAX_DEPTH} levels of folders`);
  try {
    await inPinnedFolder(path, async (pinned) => {
      const names = await readdir(pinned, 'buffer');
      const paths = names.map((name) => Buffer.concat([Buffer.from(`${pinned}/`), name]));
      let failure: Error | undefined;
      for (let at = 0; at < paths.length; at += REMOVALS_AT_ONCE) {
        const some = paths.slice(at, at + REMOVALS_AT_ONCE);
        const results = await Promise.allSettled(some.map(unlinkUnlessFolder));
        for (const [index, result] of results.entries())
          if (result.status === 'rejected' || !result.value)
            await removeEntry(some[index]!, depth + 1).catch((error: Error) => (failure ??= error));
      }
      if (failure) throw failure;
    });
    await rmdir(path);
  } catch (error) {
    if (!meansAbsent(error)) throw error;
  }
}

/** The account that a folder was given to. Undefined if it is the worker's own. */
export function accountOf(folder: string): { uid: number; gid: number } | undefined {
  const { uid, gid } = statSync(folder);
  return uid === process.geteuid?.() ? undefined : { uid, gid };
}

async function unlinkUnlessFolder(path: string | Buffer): Promise<boolean> {
  try {
    await unlink(path);
  } catch (error) {
    // The second is macOS's answer.
    if (codeOf(error) === 'EISDIR' || (codeOf(error) === 'EPERM' && process.platform !== 'linux'))
      return false;
    if (!meansAbsent(error)) throw error;
  }
  return true;
}
