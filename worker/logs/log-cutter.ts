import {
  appendFile,
  appendFileSync,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  read,
  readSync,
  renameSync,
} from 'node:fs';
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../../common/errors.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import {
  createChildFile,
  openChildFile,
  openToAppend,
  removeFile,
  withDescriptor,
} from '../disk/child-files.js';
import { unlessFailing } from '../disk/files.js';
import { readLog } from './read-log.js';
import { type RolledFile, rolledFiles, rolledName, type Stream } from './rolled-files.js';

const CHUNK_BYTES = 1024 * 1024;
/** The most that is read while the worker does nothing else. */
const MAX_TAIL_BYTES = 4 * CHUNK_BYTES;
const CATCH_UP_BYTES = 256 * 1024;
const BLOCK_BYTES = 512;

/**
 * Bounds logs that children write straight to their files, with no process in between. The newest
 * part is copied to a rolled file and the log is emptied, so its offsets go on rising.
 */
export class LogCutter {
  droppedBytes = 0;
  private readonly cutting = new Set<string>();
  private readonly failing = new Set<string>();

  constructor(private readonly log: Logger) {}

  /** Once a log has reached the size, its newer half is kept. */
  async bound(folder: string, stream: Stream, maxBytes: number): Promise<void> {
    const stats = await lstat(join(folder, stream)).catch(() => undefined);
    if (stats?.isFile() && Math.min(stats.size, stats.blocks * BLOCK_BYTES) >= maxBytes)
      await this.cut(folder, stream, Math.ceil(maxBytes / 2));
  }

  /** Drops all but about the last `keptBytes`. A failure is only logged. */
  async cut(folder: string, stream: Stream, keptBytes: number): Promise<void> {
    const path = join(folder, stream);
    if (this.cutting.has(path)) return;
    this.cutting.add(path);
    try {
      const droppedBytes = await cutLog(folder, stream, keptBytes);
      this.droppedBytes += droppedBytes;
      this.failing.delete(path);
      if (droppedBytes > 0)
        this.log.info({ path, droppedBytes }, 'dropped the older part of a log');
    } catch (error) {
      if (meansAbsent(error) || this.failing.has(path)) return;
      this.failing.add(path);
      this.log.warn(`could not cut ${path}: ${messageOf(error)}`);
    } finally {
      this.cutting.delete(path);
    }
  }
}

/** Returns how many bytes of the log can no longer be read. */
async function cutLog(folder: string, stream: Stream, keptBytes: number): Promise<number> {
  const copy = join(folder, `.${stream}.cut`);
  const log = openChildFile(join(folder, stream), constants.O_RDWR);
  try {
    const stats = fstatSync(log);
    const older = rolledFiles(folder, stream);
    const base = older.at(-1)?.end ?? 0;
    if (stats.size < keptBytes) return await cutRolled(folder, stream, older, keptBytes, copy);

    let start = stats.size - keptBytes;
    // On a full disk the copy fails, and the tail alone is kept.
    const copiedTo = await copyRange(log, start, stats.size, copy).catch(() => start);
    // From here on nothing waits, so that no reader in this process sees a step half done.
    const tail = takeTail(log, copiedTo, Math.min(MAX_TAIL_BYTES, 2 * keptBytes));
    if (tail.start !== copiedTo || copiedTo === start) {
      start = tail.start;
      removeFile(copy);
    }
    for (const { name } of older) removeFile(join(folder, name));
    withDescriptor(openToAppend(copy), (file) => appendFileSync(file, tail.data));
    const end = tail.start + tail.data.length;
    renameSync(copy, join(folder, rolledName(stream, Date.now(), base + start, base + end)));
    return base + start - (older[0]?.start ?? base);
  } finally {
    closeSync(log);
    unlessFailing(() => removeFile(copy));
  }
}

/** For a log whose current file is short, so that its last lines lie in the rolled ones. */
async function cutRolled(
  folder: string,
  stream: Stream,
  rolled: RolledFile[],
  keptBytes: number,
  copy: string,
): Promise<number> {
  const [first, end] = [rolled[0]?.start ?? 0, rolled.at(-1)?.end ?? 0];
  if (end - first <= keptBytes) return 0;
  const { data, offset } = await readLog(folder, stream, {
    offset: end - keptBytes,
    maxBytes: keptBytes,
  });
  for (const { name } of rolled) removeFile(join(folder, name));
  withDescriptor(createChildFile(copy), (file) =>
    appendFileSync(file, data.subarray(0, end - offset)),
  );
  renameSync(copy, join(folder, rolledName(stream, Date.now(), offset, end)));
  return offset - first;
}

/** Returns the offset up to which it has copied. */
async function copyRange(log: number, start: number, end: number, copy: string): Promise<number> {
  removeFile(copy);
  const target = createChildFile(copy);
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    let at = start;
    // It follows a growing log, but not for ever.
    while (at < end + (end - start)) {
      const { bytesRead } = await promisify(read)(log, buffer, 0, CHUNK_BYTES, at);
      if (bytesRead === 0) break;
      await promisify(appendFile)(target, buffer.subarray(0, bytesRead));
      at += bytesRead;
    }
    return at;
  } finally {
    closeSync(target);
  }
}

/**
 * Reads the log from `from` on, or only its end if that is too much, and empties it. What the child
 * writes in the microseconds between the last read and the emptying is lost.
 */
function takeTail(log: number, from: number, maxBytes: number): { start: number; data: Buffer } {
  const buffer = Buffer.allocUnsafe(maxBytes + CATCH_UP_BYTES);
  const start = Math.max(from, fstatSync(log).size - maxBytes);
  let length = 0;
  for (let added = 1; added > 0 && length < buffer.length; length += added)
    added = readSync(log, buffer, length, buffer.length - length, start + length);
  ftruncateSync(log, 0);
  return { start, data: buffer.subarray(0, length) };
}
