import { lstat, readdir, realpath } from 'node:fs/promises';
import { isAbsolute, join, resolve } from 'node:path';
import { codeOf, messageOf, UserError } from '../common/errors.js';
import { isHostFailure } from '../common/host-failure.js';
import { meansAbsent } from '../common/is-present.js';
import { deleteBlockFile, deleteIfEmpty } from '../spark/shuffle/block-file.js';
import { quoted } from '../spark/shuffle/blocks.js';
import { isBlockFileName, isSubDirName } from '../spark/shuffle/layout.js';

/** The configured scratch folders, outside which the service reads and deletes nothing. */
export class LocalFolders {
  constructor(private readonly roots: readonly string[]) {}

  /**
   * The folder's path without links or `..`. A missing folder and one outside the scratch folders
   * give the same error, so that a client cannot probe for paths.
   */
  async confine(folder: string): Promise<string> {
    try {
      const real = isAbsolute(folder) ? await realPathOf(folder) : undefined;
      if (real !== undefined && (await this.contains(real))) return real;
    } catch (error) {
      const isRefused = isHostFailure(error) || codeOf(error) === 'EACCES';
      if (isRefused && this.roots.some((root) => isWithin(root, resolve(folder))))
        throw new UserError(
          `The shuffle service cannot look at ${quoted(folder)}: ${messageOf(error)}. Check that disk and its permissions.`,
          'unavailable',
        );
    }
    throw new UserError(
      `${quoted(folder)} is not a folder under this shuffle service's local folders (${this.roots.join(', ')}). Give it the same SPARK_LOCAL_DIRS or spark.local.dir as the worker.`,
      'denied',
    );
  }

  /** Throws if only a root that cannot be looked at could contain it. */
  async contains(realPath: string): Promise<boolean> {
    const { found, failure } = await this.realRoots();
    if (found.some((root) => isWithin(root, realPath))) return true;
    if (failure) throw failure;
    return false;
  }

  /** Deletes block files and the folders that this empties. Anything else is not the service's to delete. */
  async deleteBlocks(folder: string): Promise<void> {
    if ((await realPathOf(folder)) !== folder) return;
    for (const subDir of await namesIn(folder, 'folders')) {
      if (!isSubDirName(subDir)) continue;
      for (const name of await namesIn(join(folder, subDir), 'files'))
        if (isBlockFileName(name)) await deleteBlockFile(join(folder, subDir, name));
      await deleteIfEmpty(join(folder, subDir));
    }
    const { found, failure } = await this.realRoots();
    if (!failure && !found.includes(folder)) await deleteIfEmpty(folder);
  }

  /** Looked up each time, as a worker may create a root after the service has started. */
  private async realRoots(): Promise<{ found: string[]; failure?: Error }> {
    let failure: Error | undefined;
    const found = await Promise.all(
      this.roots.map((root) => realPathOf(root).catch((error: Error) => void (failure = error))),
    );
    return { found: found.filter((root) => root !== undefined), failure };
  }
}

export function isWithin(folder: string, path: string): boolean {
  return `${path}/`.startsWith(join(folder, '/'));
}

/** Undefined if there is no such path. */
function realPathOf(path: string): Promise<string | undefined> {
  return realpath(path).catch((error: unknown) => {
    if (meansAbsent(error)) return undefined;
    throw error;
  });
}

/** A folder that cannot be read just now is not gone. */
export function isGone(folder: string): Promise<boolean> {
  return lstat(folder).then(
    () => false,
    (error: unknown) => codeOf(error) === 'ENOENT',
  );
}

async function namesIn(folder: string, kind: 'files' | 'folders'): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  });
  return entries
    .filter((entry) => entry.isDirectory() === (kind === 'folders'))
    .map(({ name }) => name);
}
