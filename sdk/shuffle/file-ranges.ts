import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { codeOf, UserError } from '../../common/errors.js';

// Task threads read and write synchronously: they have nothing else to do, and heartbeats come
// from another thread.

const READ_BYTES = 64 * 1024;

/** Stops early at the end of the file. */
export function* readRange(fd: number, startBytes: number, endBytes: number): Generator<Buffer> {
  for (let at = startBytes; at < endBytes;) {
    const buffer = Buffer.allocUnsafe(Math.min(READ_BYTES, endBytes - at));
    const count = readSync(fd, buffer, 0, buffer.length, at);
    if (count === 0) return;
    at += count;
    yield buffer.subarray(0, count);
  }
}

export function writeAll(fd: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at);
}

export const LOCAL_DIRS_REMEDY = "Free some, or set the worker's spark.local.dir to a larger disk.";

/** The system's error for a full disk names no path. */
export function writingIn<T>(folder: string, remedy: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const code = codeOf(error);
    if (code !== 'ENOSPC' && code !== 'EDQUOT') throw error;
    throw new UserError(`There is no space left in ${folder} (${code}). ${remedy}`);
  }
}

/** A scratch file without a name, so that it is gone however its process ends. */
export class SpillFile {
  sizeBytes = 0;
  private readonly fd: number;

  constructor(private readonly directory: string) {
    const path = join(directory, `spill-${randomUUID()}`);
    this.fd = writingIn(directory, LOCAL_DIRS_REMEDY, () => openSync(path, 'wx+', 0o600));
    unlinkSync(path);
  }

  append(bytes: Uint8Array): void {
    writingIn(this.directory, LOCAL_DIRS_REMEDY, () => writeAll(this.fd, bytes));
    this.sizeBytes += bytes.length;
  }

  read(startBytes: number, endBytes: number): Generator<Buffer> {
    return readRange(this.fd, startBytes, endBytes);
  }

  close(): void {
    closeSync(this.fd);
  }
}
