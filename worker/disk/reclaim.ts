import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { LogCutter } from '../logs/log-cutter.js';
import { type Stream, STREAMS } from '../logs/rolled-files.js';
import { type EndedFolder, type EndedFolders, measure } from './ended-folders.js';
import type { Shortage } from './free-space.js';

export interface ReclaimParts {
  folders: EndedFolders;
  cutter: LogCutter;
  /** The working folders of running children whose logs may be cut. */
  running: () => string[];
  shortage: () => Promise<Shortage | undefined>;
}

interface Entry {
  /** A child's working folder, relative to the work dir. */
  child: string;
  name: string;
  sizeBytes: number;
}

const LARGE_BYTES = 256 * 1024;
const KEPT_LOG_BYTES = 64 * 1024;

/** Brings the work dir's disk back over its floor, giving up first what is missed least. */
export async function reclaimSpace(parts: ReclaimParts): Promise<void> {
  const { folders, cutter, shortage } = parts;
  const ended = await folders.list();
  const endedEntries = await largeEntries(
    folders.workDir,
    ended.flatMap(({ children }) => children),
    () => true,
  );
  for (const { child, name } of endedEntries.filter((entry) => !streamOf(entry.name))) {
    if (!(await shortage())) return;
    await folders.remove(child, 'no space', name);
  }

  const runningLogs = await largeEntries(folders.workDir, parts.running(), streamOf);
  // Logs say what went wrong, so they are not given up to a disk that would stay full.
  if (!isEnough(await folders.list(), runningLogs, await shortage())) return;
  for (const { child, name } of [...endedEntries, ...runningLogs]) {
    const stream = streamOf(name);
    if (!(await shortage())) return;
    if (stream) await cutter.cut(join(folders.workDir, child), stream, KEPT_LOG_BYTES);
  }
  // In the first order, as removing a file has made its folder look new.
  for (const { name } of ended) {
    if (!(await shortage())) return;
    await folders.remove(name, 'no space');
  }
}

function isEnough(ended: EndedFolder[], logs: Entry[], shortage: Shortage | undefined): boolean {
  const bytes = [...ended, ...logs].reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const inodes = ended.reduce((sum, folder) => sum + folder.inodes, 0);
  return shortage !== undefined && bytes >= shortage.bytes && inodes >= shortage.inodes;
}

/** Largest first. What cannot be read is left out, and so is left alone. */
async function largeEntries(
  workDir: string,
  children: string[],
  isWanted: (name: string) => unknown,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const child of children) {
    const folder = join(workDir, child);
    // A child can put a link where its folder was.
    if (!(await lstat(folder).catch(() => undefined))?.isDirectory()) continue;
    for (const name of (await readdir(folder).catch(() => [])).filter(isWanted)) {
      const sizeBytes = (await measure(join(folder, name)).catch(() => undefined))?.sizeBytes ?? 0;
      if (sizeBytes >= LARGE_BYTES) entries.push({ child, name, sizeBytes });
    }
  }
  return entries.sort((a, b) => b.sizeBytes - a.sizeBytes);
}

function streamOf(name: string): Stream | undefined {
  return STREAMS.find((stream) => name === stream || name.startsWith(`${stream}--`));
}
