import { accessSync, constants, readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { messageOf } from '../../common/errors.js';
import { isHostFailure } from '../../common/host-failure.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { removeEntry } from './child-files.js';

const MAX_NAME_BYTES = 200;

/** Empty if there is no such folder. Throws if it cannot be read. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (meansAbsent(error)) return [];
    throw error;
  }
}

/** For files that come and go, as those in /proc do. Throws if one cannot be read. */
export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (meansAbsent(error)) return undefined;
    throw error;
  }
}

/** Only for what is good to know: nothing may start, end or be deleted for want of the answer. */
export function unlessFailing<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** Whether a name from elsewhere is a single path segment, so that it stays in its folder. */
export function isPlainName(name: string): boolean {
  return !/^\.{0,2}$|[/\p{Cc}]/u.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

/** A failure is only logged, as the next clean-up meets the path again. */
export async function removeTree(path: string, log: Logger): Promise<void> {
  await removeEntry(path)
    // Once more, as a file may have been added meanwhile.
    .catch(() => removeEntry(path))
    .catch((error: unknown) => log.warn(`could not remove ${path}: ${messageOf(error)}`));
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch (error) {
    if (isHostFailure(error)) throw error;
    return false;
  }
}

/** Looks a program up as a shell in `folder` would. */
export function findProgram(name: string, searchPath = '', folder = '/'): string | undefined {
  const places = name.includes('/') ? ['.'] : searchPath.split(delimiter).filter(Boolean);
  return places.map((place) => resolve(folder, place, name)).find(isExecutable);
}
