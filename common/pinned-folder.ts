import { constants } from 'node:fs';
import { open } from 'node:fs/promises';

const OPEN_FLAGS = constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW;

/**
 * Opens a folder that is no link, and gives `use` a path that stays with that very folder, whatever
 * is put in its place meanwhile. Node has no openat, and this is Linux's way to the same end. The
 * path means something else once `use` has settled, so nothing that uses it may still be under way.
 */
export async function inPinnedFolder<T>(
  folder: string | Buffer,
  use: (pinned: string) => Promise<T>,
): Promise<T> {
  const handle = await open(folder, OPEN_FLAGS);
  try {
    return await use(process.platform === 'linux' ? `/proc/self/fd/${handle.fd}` : String(folder));
  } finally {
    await handle.close();
  }
}
