import type { StatsFs } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { formatBytes } from '../../common/format.js';
import { meansAbsent } from '../../common/is-present.js';

/** How far a disk is under its floor. */
export interface Shortage {
  bytes: number;
  inodes: number;
  /** Where, and how much is left. */
  text: string;
}

const MAX_FLOOR_SHARE = 0.05;
const FLOOR_INODES = 10_000;

/** Undefined if the folder's disk has room. Throws if it cannot tell. */
export async function shortageOf(
  folder: string,
  minFreeBytes: number,
  stat = statsOfDisk,
): Promise<Shortage | undefined> {
  if (minFreeBytes === 0) return undefined;
  // A file system without a fixed size, or a fixed number of inodes, gives 0 for it.
  const { bsize, blocks, bavail, files, ffree } = await stat(folder);
  const floorBytes = Math.min(minFreeBytes, blocks * bsize * MAX_FLOOR_SHARE);
  const bytes = Math.max(0, floorBytes - bavail * bsize);
  const inodes = Math.max(0, Math.min(FLOOR_INODES, files * MAX_FLOOR_SHARE) - ffree);
  if (bytes === 0 && inodes === 0) return undefined;
  const left =
    bytes > 0
      ? `${formatBytes(bavail * bsize)} free, under the floor of ${formatBytes(floorBytes)}`
      : `only ${ffree} free inodes`;
  return { bytes, inodes, text: `${folder} has ${left}` };
}

/** A scratch root is made only when the first executor needs it. */
export function statsOfDisk(folder: string): Promise<StatsFs> {
  return statfs(folder).catch((error: unknown) => {
    if (!meansAbsent(error) || dirname(folder) === folder) throw error;
    return statsOfDisk(dirname(folder));
  });
}
