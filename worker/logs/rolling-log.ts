import { constants, createReadStream, createWriteStream } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { rolledFiles, rolledName, type Stream } from './rolled-files.js';
import type { RollingPolicy } from './rolling-policy.js';

const NEWLINE = 0x0a;
/** A pipe in the log's place must not keep the roller, and so the child's keeper, from ending. */
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;

interface CurrentFile {
  handle: FileHandle;
  start: number;
  sizeBytes: number;
  writtenAtMs: number;
}

/** Writes one stream of a child, rolling between lines wherever a line fits in a file. */
export class RollingLog {
  private current: CurrentFile | undefined;
  private midLine = false;
  private tidied = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly stream: Stream,
    private readonly policy: RollingPolicy,
  ) {}

  async write(data: Buffer, nowMs = Date.now()): Promise<void> {
    for (let rest = data; rest.length > 0;) {
      const current = (this.current ??= await this.open());
      const length = this.lengthThatFits(rest, current, nowMs);
      if (length === 0) {
        await this.roll(current);
        continue;
      }
      const { bytesWritten } = await current.handle.write(rest, 0, length);
      current.sizeBytes += bytesWritten;
      // A line that runs into a new period is ended first, and the roll is still due after it.
      if (!this.midLine) current.writtenAtMs = nowMs;
      this.midLine = rest[bytesWritten - 1] !== NEWLINE;
      rest = rest.subarray(bytesWritten);
    }
  }

  async close(): Promise<void> {
    await this.current?.handle.close();
    await this.tidied;
  }

  private lengthThatFits(data: Buffer, current: CurrentFile, nowMs: number): number {
    const { policy } = this;
    if (policy.by === 'time') {
      const isDue =
        current.sizeBytes > 0 &&
        periodOf(nowMs, policy.periodMs) !== periodOf(current.writtenAtMs, policy.periodMs);
      if (!isDue) return data.length;
      // Output without line ends, such as a progress bar, must not put the roll off for ever.
      return this.midLine ? data.indexOf(NEWLINE) + 1 : 0;
    }
    const room = Math.max(0, policy.maxBytes - current.sizeBytes);
    if (data.length <= room) return data.length;
    const wholeLines = data.subarray(0, room).lastIndexOf(NEWLINE) + 1;
    return wholeLines || (this.midLine || current.sizeBytes === 0 ? room : 0);
  }

  private async open(): Promise<CurrentFile> {
    const start = rolledFiles(this.folder, this.stream).at(-1)?.end ?? 0;
    const handle = await open(join(this.folder, this.stream), APPEND);
    try {
      const { size, mtimeMs } = await handle.stat();
      return { handle, start, sizeBytes: size, writtenAtMs: mtimeMs };
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  private async roll({ handle, start, sizeBytes, writtenAtMs }: CurrentFile): Promise<void> {
    this.current = undefined;
    this.midLine = false;
    await handle.close();
    const name = rolledName(this.stream, writtenAtMs, start, start + sizeBytes);
    await rename(join(this.folder, this.stream), join(this.folder, name));
    // What fails here, as on a full disk, is tried again at the next roll.
    this.tidied = this.tidied.then(() => this.tidy()).catch(() => {});
  }

  private async tidy(): Promise<void> {
    const { retainedFiles, compress } = this.policy;
    const files = rolledFiles(this.folder, this.stream);
    const expired = retainedFiles > 0 ? files.splice(0, files.length - retainedFiles) : [];
    for (const { name } of expired) await rm(join(this.folder, name));
    for (const { name, compressed } of files) {
      if (compress && !compressed) await this.compress(join(this.folder, name));
    }
  }

  private async compress(path: string): Promise<void> {
    const unfinished = join(this.folder, `.${this.stream}.gz`);
    await pipeline(createReadStream(path), createGzip(), createWriteStream(unfinished));
    await rename(unfinished, `${path}.gz`);
    await rm(path);
  }
}

/** Counted in local time, so that a daily log rolls at midnight. */
function periodOf(timeMs: number, periodMs: number): number {
  return Math.floor((timeMs - new Date(timeMs).getTimezoneOffset() * 60_000) / periodMs);
}
