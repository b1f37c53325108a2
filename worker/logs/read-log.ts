import { closeSync, constants, createReadStream, fstatSync, lstatSync, read } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import { createGunzip } from 'node:zlib';
import { codeOf, UserError } from '../../common/errors.js';
import type { LogChunk } from '../../proto/gen/hearth/v1/child.js';
import { openChildFile } from '../disk/child-files.js';
import { type RolledFile, rolledFiles, type Stream } from './rolled-files.js';

export const MAX_LOG_READ_BYTES = 1024 * 1024;
const MAX_ATTEMPTS = 20;

export type LogPart = Omit<LogChunk, 'complete'>;

export interface LogRange {
  /** Absent: the end of the log. */
  offset?: number;
  maxBytes: number;
}

/** Reads rolled, compressed and current files as one stream. The range is clamped to what is kept. */
export async function readLog(folder: string, stream: Stream, range: LogRange): Promise<LogPart> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const rolled = rolledFiles(folder, stream);
    const current = openRegularFile(join(folder, stream));
    try {
      const start = endOf(rolled);
      if (start !== endOf(rolledFiles(folder, stream))) continue;
      const part = await readFiles(folder, rolled, current, range);
      // Rolling leaves the open file as it is, but a cut empties it.
      const wasCut =
        start !== endOf(rolledFiles(folder, stream)) && isStillAt(join(folder, stream), current);
      if (part && !wasCut) return part;
    } finally {
      if (current !== undefined) closeSync(current);
    }
  }
  throw new UserError('This log rolls faster than it can be read. Try again.', 'unavailable');
}

/** Undefined if a rolled file was compressed or deleted meanwhile. */
async function readFiles(
  folder: string,
  rolled: RolledFile[],
  current: number | undefined,
  range: LogRange,
): Promise<LogPart | undefined> {
  const currentStart = endOf(rolled);
  const totalBytes = currentStart + (current === undefined ? 0 : fstatSync(current).size);
  const maxBytes = Math.min(range.maxBytes, MAX_LOG_READ_BYTES);
  const wanted = Math.min(totalBytes, range.offset ?? totalBytes - maxBytes);
  // Past the files that are gone, whether retention or a person removed them.
  const offset = Math.max(wanted, rolled.find(({ end }) => end > wanted)?.start ?? currentStart);
  const end = Math.min(totalBytes, offset + maxBytes);

  const parts: Buffer[] = [];
  let at = offset;
  for (const file of rolled) {
    if (at >= end || at < file.start || at >= file.end) continue;
    const data = await readRolled(folder, file, at - file.start, Math.min(end, file.end) - at);
    if (!data) return undefined;
    parts.push(data);
    at += data.length;
  }
  if (current !== undefined && at >= currentStart && at < end)
    parts.push(await readPlain(current, at - currentStart, end - at));
  return { data: Buffer.concat(parts), offset, totalBytes };
}

function isStillAt(path: string, descriptor: number | undefined): boolean {
  const inode = lstatSync(path, { throwIfNoEntry: false })?.ino;
  return descriptor !== undefined && fstatSync(descriptor).ino === inode;
}

function endOf(rolled: RolledFile[]): number {
  return rolled.at(-1)?.end ?? 0;
}

function openRegularFile(path: string): number | undefined {
  try {
    return openChildFile(path, constants.O_RDONLY);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

async function readRolled(
  folder: string,
  { name, compressed }: RolledFile,
  position: number,
  length: number,
): Promise<Buffer | undefined> {
  const descriptor = openRegularFile(join(folder, name));
  if (descriptor === undefined) return undefined;
  if (compressed) return readCompressed(descriptor, position, length);
  return readPlain(descriptor, position, length).finally(() => closeSync(descriptor));
}

async function readPlain(descriptor: number, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  const { bytesRead } = await promisify(read)(descriptor, buffer, 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** Closes the descriptor. */
async function readCompressed(fd: number, position: number, length: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  let seen = 0;
  const text = pipeline(createReadStream('', { fd }), createGunzip(), () => {});
  for await (const chunk of text as AsyncIterable<Buffer>) {
    if (seen + chunk.length > position)
      parts.push(chunk.subarray(Math.max(0, position - seen), position + length - seen));
    seen += chunk.length;
    if (seen >= position + length) break;
  }
  return Buffer.concat(parts);
}
