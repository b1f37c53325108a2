import { closeSync, fstatSync, openSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import type { FileSplit } from '../plan/stage-spec.js';
import { readRange } from '../shuffle/file-ranges.js';
import { type Chunks, linesOf } from './lines.js';
import { type Format, isSplittable, SNIFF_BYTES, sniff } from './text-formats.js';

export interface TextOptions {
  readonly encoding?: string;
  warn?(message: string): void;
}

const LF = 0x0a;

/** Batches of the split's lines. A file that cannot be split is read whole by its first split. */
export async function* readSplit(
  split: FileSplit,
  options: TextOptions = {},
): AsyncGenerator<string[]> {
  const { path, startBytes, endBytes } = split;
  let fd;
  try {
    fd = openSync(path, 'r');
    if (fstatSync(fd).size < endBytes)
      throw new Error('it is shorter than when the job first read it. Call textFile again');
    const format = sniff(Buffer.concat([...readRange(fd, 0, SNIFF_BYTES)]), options.encoding);
    if (startBytes > 0 && !isSplittable(format)) return;
    const bytes = isSplittable(format) ? ownedBytes(fd, split) : readRange(fd, 0, Infinity);
    let lineCount = 0;
    let strayLine: number | undefined;
    let hasWarned = false;
    const noteStray = (index: number): void => void (strayLine ??= lineCount + index);
    for await (const lines of linesOf(toUtf8(bytes, format, options.encoding), noteStray)) {
      lineCount += lines.length;
      if (strayLine !== undefined && !hasWarned) {
        hasWarned = true;
        options.warn?.(
          `${path}:${await lineNumberOf(split, strayLine)} has bytes that are not UTF-8. They are kept as they are, but match no letter. If the file is in another encoding, pass it to textFile, such as { encoding: 'windows-1252' }.`,
        );
      }
      yield lines;
    }
  } catch (error) {
    const hint = codeOf(error) === 'ENOENT' ? ' Every worker needs the file at this path.' : '';
    throw new UserError(`Cannot read ${path}: ${messageOf(error)}.${hint}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Of a split's line in its file. It reads all that comes before, and so is only for messages. */
export async function lineNumberOf(split: FileSplit, index: number): Promise<number | '?'> {
  let number = index + 1;
  if (split.startBytes === 0) return number;
  let fd;
  try {
    fd = openSync(split.path, 'r');
    const before = readRange(fd, 0, lineStart(fd, split.startBytes, Infinity));
    for await (const lines of linesOf(before)) number += lines.length;
    return number;
  } catch {
    return '?';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** From the first line that begins in the split to the end of the last one that does. */
function* ownedBytes(fd: number, { startBytes, endBytes }: FileSplit): Generator<Buffer> {
  const from = startBytes === 0 ? 0 : lineStart(fd, startBytes, endBytes);
  if (from < endBytes) yield* readRange(fd, from, lineStart(fd, endBytes, Infinity));
}

/** The first offset, from this one on, that follows an LF; or the limit. */
function lineStart(fd: number, fromBytes: number, limitBytes: number): number {
  let at = fromBytes - 1;
  for (const chunk of readRange(fd, at, limitBytes)) {
    const found = chunk.indexOf(LF);
    if (found >= 0) return at + found + 1;
    at += chunk.length;
  }
  return limitBytes;
}

function toUtf8(chunks: Chunks, format: Format, encoding: string | undefined): Chunks {
  if (format === 'utf-8') return chunks;
  return format === 'gzip' ? gunzip(chunks, encoding) : transcode(chunks, format);
}

async function* transcode(chunks: Chunks, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: !encoding.startsWith('utf-16') });
  try {
    for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode());
  } catch (error) {
    if (codeOf(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw new Error(`it is not ${encoding} throughout. Give textFile its real encoding`, {
      cause: error,
    });
  }
}

async function* gunzip(chunks: Chunks, encoding: string | undefined): AsyncGenerator<Buffer> {
  // Errors reach the reader through the last stream.
  const inflated = pipeline(Readable.from(chunks), createGunzip({ chunkSize: 65536 }), () => {});
  const rest = inflated[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  try {
    const first = await rest.next();
    if (first.done) return;
    const format = sniff(first.value, encoding);
    if (format === 'gzip') throw new Error('it is gzipped twice. Unpack it once');
    yield* toUtf8(prepend(first.value, rest), format, encoding);
  } finally {
    inflated.destroy();
  }
}

async function* prepend(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield first;
  yield* rest;
}
