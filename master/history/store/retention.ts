import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../common/errors.js';
import { HOUR_MS, hourIn, type Layout, type Section, startOf } from './layout.js';

export interface Limits {
  maxAgeMs: number;
  maxBytes: number;
}

interface Sized {
  path: string;
  bytes: number;
  changedAtMs: number;
}

const BLOCK_BYTES = 4096;
/** Leaves room, so that not every write sets off a sweep. */
const TRIM_TO = 0.9;
/** A folder's time may be too coarse to show a change that comes right after another. */
const SETTLED_MS = 10_000;

/** Holds the history to its limits. It works between other requests, and so never delays one. */
export class Retention {
  /** The hours' folders, which are measured again only once they have changed. */
  private measured = new Map<string, Sized>();
  private roomBytes = 0;
  private sweeping: Promise<void> | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly limits: Limits,
  ) {}

  isExpired(timeMs: number): boolean {
    return timeMs < Date.now() - this.limits.maxAgeMs;
  }

  get isDue(): boolean {
    return this.roomBytes < 0;
  }

  noteWritten(bytes: number): void {
    this.roomBytes -= onDisk(bytes);
  }

  sweep(): Promise<void> {
    return (this.sweeping ??= this.sweepWhileDue().finally(() => (this.sweeping = undefined)));
  }

  private async sweepWhileDue(): Promise<void> {
    do {
      // What is written meanwhile is taken off the room that the sweep finds.
      this.roomBytes = 0;
      const foundBytes = await this.sweepOnce();
      this.roomBytes += foundBytes;
    } while (this.isDue);
  }

  /** Returns the room that is left. */
  private async sweepOnce(): Promise<number> {
    const { maxBytes } = this.limits;
    const earlier = this.measured;
    this.measured = new Map();
    // The index comes first, so that no row is left without its record.
    const entries = await this.hoursOf(['index', 'records'], earlier);
    const logs = await this.hoursOf(['logs'], earlier);
    let [entryBytes, logBytes] = [entries, logs].map((hours) => sum(hours.flat())) as [
      number,
      number,
    ];
    if (entryBytes + logBytes <= maxBytes) return maxBytes - entryBytes - logBytes;

    const targetBytes = TRIM_TO * maxBytes;
    for (const hour of entries) {
      if (entryBytes <= maxBytes / 2) break;
      for (const each of hour) entryBytes -= await remove(each);
    }
    for (const folder of logs.flat()) {
      const excessBytes = entryBytes + logBytes - targetBytes;
      if (excessBytes <= 0) break;
      const doomed = folder.bytes <= excessBytes ? [folder] : await filesIn(folder.path);
      for (const each of doomed.sort((a, b) => a.changedAtMs - b.changedAtMs))
        if (entryBytes + logBytes > targetBytes) logBytes -= await remove(each);
    }
    return Math.max(0, maxBytes - entryBytes - logBytes);
  }

  /** What each hour has, the oldest first. Hours that are past the limit of age are removed. */
  private async hoursOf(sections: Section[], earlier: Map<string, Sized>): Promise<Sized[][]> {
    const hours = new Map<string, Sized[]>();
    for (const section of sections) {
      for (const name of this.layout.names(section)) {
        const [hour, path] = [hourIn(name)!, this.layout.path(section, name)];
        if (this.isExpired(startOf(hour) + HOUR_MS)) {
          await rm(path, { recursive: true, force: true });
          continue;
        }
        const own = await sizeOf(path);
        const sized = own && section !== 'index' ? await this.withFiles(own, earlier) : own;
        if (sized) hours.set(hour, [...(hours.get(hour) ?? []), sized]);
      }
    }
    return [...hours.keys()].sort().map((hour) => hours.get(hour)!);
  }

  private async withFiles(folder: Sized, earlier: Map<string, Sized>): Promise<Sized> {
    const isSettled = Date.now() - folder.changedAtMs > SETTLED_MS;
    let sized = earlier.get(folder.path);
    if (sized?.changedAtMs !== folder.changedAtMs)
      sized = { ...folder, bytes: folder.bytes + sum(await filesIn(folder.path)) };
    if (isSettled) this.measured.set(folder.path, sized);
    return sized;
  }
}

async function filesIn(folder: string): Promise<Sized[]> {
  const files: Sized[] = [];
  for (const name of (await readdir(folder).catch(ignoreAbsence)) ?? []) {
    const file = await sizeOf(join(folder, name));
    if (file) files.push(file);
  }
  return files;
}

async function sizeOf(path: string): Promise<Sized | undefined> {
  const status = await lstat(path).catch(ignoreAbsence);
  return status && { path, bytes: onDisk(status.size), changedAtMs: status.mtimeMs };
}

async function remove({ path, bytes }: Sized): Promise<number> {
  await rm(path, { recursive: true, force: true, maxRetries: 2 });
  return bytes;
}

function ignoreAbsence(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
  throw error;
}

function onDisk(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

function sum(all: Sized[]): number {
  return all.reduce((total, { bytes }) => total + bytes, 0);
}
