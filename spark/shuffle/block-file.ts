import { constants, readlinkSync } from 'node:fs';
import { type FileHandle, lstat, open, realpath, rmdir, unlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf, UserError } from '../../common/errors.js';
import { inPinnedFolder } from '../../common/pinned-folder.js';

/** A named pipe in a file's place must not hold a thread for ever. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
/** A worker's scratch folder for one executor. Its owner is that executor's account. */
const EXECUTOR_FOLDER = /^.*?\/hearth-[0-9a-f-]{36}\/[^/]+\/\d+(?=\/)/s;

/** An open regular file that was reached through no link. It closes when its last user lets go. */
export class BlockFile {
  private users = 1;

  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
    readonly sizeBytes: number,
    /** Differs once the path holds other content. */
    readonly version: string,
  ) {}

  static async open(path: string): Promise<BlockFile> {
    const handle = await open(path, OPEN_FLAGS).catch((error: unknown) => {
      if (codeOf(error) === 'ELOOP') throw notPlain(path);
      throw codeOf(error) === 'ENOENT'
        ? new UserError(`${path} does not exist.`, 'not-found')
        : error;
    });
    try {
      const folder = EXECUTOR_FOLDER.exec(path)?.[0];
      const [stats, home] = await Promise.all([handle.stat(), folder ? lstat(folder) : undefined]);
      // A hard link to another account's file has that account as its owner.
      const isOwn = !home || home.uid === stats.uid;
      if (
        !stats.isFile() ||
        !isOwn ||
        (await truePath(`/proc/self/fd/${handle.fd}`, path)) !== path
      )
        throw notPlain(path);
      return new BlockFile(path, handle, stats.size, `${stats.ino}:${stats.ctimeMs}:${stats.size}`);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  get fd(): number {
    return this.handle.fd;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    // Nothing was written, so a failure to close loses nothing.
    if (--this.users === 0) this.handle.close().catch(() => {});
  }

  /** Fills the target. */
  async read(target: Buffer, position: number): Promise<Buffer> {
    for (let done = 0; done < target.length;) {
      const { bytesRead } = await this.handle.read(
        target,
        done,
        target.length - done,
        position + done,
      );
      if (bytesRead === 0) throw new UserError(`${this.path} is shorter than expected.`);
      done += bytesRead;
    }
    return target;
  }
}

export async function withBlockFile<T>(
  path: string,
  use: (file: BlockFile) => Promise<T>,
): Promise<T> {
  const file = await BlockFile.open(path);
  try {
    return await use(file);
  } finally {
    file.release();
  }
}

/** False if there was nothing to delete. */
export async function deleteBlockFile(path: string): Promise<boolean> {
  try {
    await atEntry(path, unlink);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false;
    throw error;
  }
}

export async function deleteIfEmpty(folder: string): Promise<void> {
  await atEntry(folder, rmdir).catch(() => {});
}

/** Acts on a name in the very folder that was found to lie behind no link. */
function atEntry(path: string, act: (entry: string) => Promise<void>): Promise<void> {
  const folder = dirname(path);
  return inPinnedFolder(folder, async (pinned) => {
    if ((await truePath(pinned, folder)) !== folder) throw notPlain(path);
    await act(join(pinned, basename(path)));
  }).catch((error: unknown) => {
    throw codeOf(error) === 'ELOOP' || codeOf(error) === 'ENOTDIR' ? notPlain(path) : error;
  });
}

/** Linux tells what was in fact opened, without disk access and with no moment to swap a link in. */
async function truePath(descriptorPath: string, path: string): Promise<string> {
  return process.platform === 'linux' ? readlinkSync(descriptorPath) : realpath(path);
}

function notPlain(path: string): UserError {
  return new UserError(`${path} is not a regular file, or lies behind a link.`, 'denied');
}
