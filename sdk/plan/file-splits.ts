import { readdir, stat } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { localPath } from '../../common/config/local-path.js';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import type { FileSplit } from './stage-spec.js';

export interface InputFile {
  readonly path: string;
  readonly sizeBytes: number;
}

export interface SplitLimits {
  readonly partitions: number;
  readonly maxPartitionBytes: number;
  readonly openCostBytes: number;
}

export async function listFiles(patterns: readonly string[]): Promise<InputFile[]> {
  const lists = [];
  for (const pattern of patterns) {
    try {
      lists.push(await expand(pattern));
    } catch (error) {
      if (error instanceof UserError) throw error;
      throw new UserError(`Cannot read the input ${pattern}: ${messageOf(error)}.`);
    }
  }
  return lists.flat();
}

async function expand(pattern: string): Promise<InputFile[]> {
  const path = localPath(pattern, `The input ${pattern}`);
  try {
    return await filesAt(path);
  } catch (error) {
    const isMissing = codeOf(error) === 'ENOENT' && (error as { path?: string }).path === path;
    if (!isMissing) throw error;
  }
  const { glob, isDynamicPattern } = await import('tinyglobby');
  // A relative pattern stays relative, as the working folder's name may hold glob characters.
  const wanted = /^(file|local):\//i.test(pattern) ? path : pattern;
  if (!isDynamicPattern(wanted)) {
    throw new UserError(`The input ${path} does not exist.`, 'not-found');
  }
  const found = await glob(wanted, { absolute: true, onlyFiles: false, expandDirectories: false });
  // A hidden file or folder is read only if the pattern itself spells its `_` or `.`.
  const matches = found.filter((match) => hiddenParts(match) <= hiddenParts(path)).sort();
  if (matches.length === 0) throw new UserError(`No file matches ${path}.`, 'not-found');
  const files = new Map<string, InputFile>();
  // `**` matches both a folder and the files in it.
  for (const match of matches) for (const file of await filesAt(match)) files.set(file.path, file);
  return [...files.values()];
}

/** The file itself, or those in and under the folder. */
async function filesAt(path: string): Promise<InputFile[]> {
  const stats = await stat(path);
  if (stats.isFile()) return [{ path: resolve(path), sizeBytes: stats.size }];
  if (!stats.isDirectory()) {
    throw new UserError(`The input ${path} is a pipe or a device. Save it to a file first.`);
  }
  const lists = [];
  for (const name of (await readdir(path)).filter(isVisible).sort()) {
    lists.push(await filesAt(join(path, name)));
  }
  return lists.flat();
}

/** As in Hadoop, so that one job's output folder is the next one's input. */
function isVisible(name: string): boolean {
  return !/^[._]/.test(name);
}

function hiddenParts(path: string): number {
  return path.split(sep).filter((name) => !isVisible(name)).length;
}

/** Cuts large files and packs small ones, keeping their order. There is always one partition. */
export function splitFiles(files: readonly InputFile[], limits: SplitLimits): FileSplit[][] {
  const { partitions, maxPartitionBytes, openCostBytes } = limits;
  const totalBytes = files.reduce((sum, file) => sum + file.sizeBytes + openCostBytes, 0);
  // Whole rounds of equal partitions keep every core busy to the end.
  const rounds = Math.max(1, Math.ceil(totalBytes / partitions / maxPartitionBytes));
  const evenBytes = Math.ceil(totalBytes / partitions / rounds);
  const targetBytes = Math.min(maxPartitionBytes, Math.max(1, openCostBytes, evenBytes));

  const packed: FileSplit[][] = [[]];
  let roomBytes = targetBytes;
  for (const { path, sizeBytes } of files) {
    const splittable = !/\.gz$/i.test(path);
    for (let startBytes = 0; startBytes < sizeBytes;) {
      if (roomBytes <= 0) {
        packed.push([]);
        roomBytes = targetBytes;
      }
      const endBytes = splittable ? Math.min(sizeBytes, startBytes + roomBytes) : sizeBytes;
      packed.at(-1)!.push({ path, startBytes, endBytes });
      roomBytes -= endBytes - startBytes;
      startBytes = endBytes;
    }
    if (sizeBytes > 0) roomBytes -= openCostBytes;
  }
  return packed;
}
