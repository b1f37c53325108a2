import { access, constants, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { localPath } from '../../../common/config/local-path.js';
import type { Settings } from '../../../common/config/settings.js';
import { messageOf, UserError } from '../../../common/errors.js';

/** One of spark.files or spark.archives. */
export interface SharedFile {
  /** What tasks know it by. */
  name: string;
  path: string;
  unpack: boolean;
}

/** An executor's logs lie in the same folder. */
const RESERVED_NAME = /^(\.+|stdout|stderr)$/;

export async function findSharedFiles(settings: Settings): Promise<SharedFile[]> {
  const byName = new Map<string, SharedFile>();
  for (const key of ['spark.files', 'spark.archives'] as const) {
    for (const item of settings.get(key) ?? []) {
      const [, location = '', alias] = /^(.*?)(?:#([^#/]+))?$/s.exec(item)!;
      const path = localPath(location, key);
      const name = alias ?? basename(path);
      await requireReadable(path, key);
      if (RESERVED_NAME.test(name))
        throw new UserError(`${key}: "${name}" cannot be a file's name. Rename it with path#name.`);
      const other = byName.get(name);
      if (other && other.path !== path) {
        throw new UserError(
          `${other.path} and ${path} would both be named "${name}". Rename one with path#name.`,
        );
      }
      byName.set(name, { name, path, unpack: key === 'spark.archives' });
    }
  }
  return [...byName.values()];
}

/** Where the job function finds each by name. A bad archive fails here, before any executor starts. */
export async function pathsOnDriver(
  files: SharedFile[],
  scratchFolder: string,
): Promise<Map<string, string>> {
  const paths = new Map<string, string>();
  for (const { name, path, unpack } of files) {
    paths.set(
      name,
      unpack ? await unpacked(path, join(scratchFolder, `archive-${paths.size}`)) : path,
    );
  }
  return paths;
}

async function unpacked(path: string, folder: string): Promise<string> {
  const { unpackArchive } = await import('../../../common/archives.js');
  await unpackArchive(path, folder).catch((error: unknown) => {
    throw new UserError(`Cannot unpack ${path} as a zip or tar file: ${messageOf(error)}`);
  });
  return folder;
}

async function requireReadable(path: string, key: string): Promise<void> {
  const found = await access(path, constants.R_OK).then(
    () => stat(path),
    () => undefined,
  );
  if (!found) throw new UserError(`${path} (${key}) is missing or unreadable.`, 'not-found');
  if (!found.isFile())
    throw new UserError(
      `${path} (${key}) is not a file. To send a folder, pack it for --archives.`,
    );
}
