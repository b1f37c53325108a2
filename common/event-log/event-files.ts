import { constants, type FileHandle, open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { formatBytes } from '../format.js';
import type { Codec } from '../codecs.js';
import { type Extension, codecFor } from './codecs.js';
import type { HearthEvent } from './events.js';
import { BLOCK_HEADER_BYTES, blockSize, EVENTS_FILE, HEADER, MAX_BLOCK_BYTES } from './format.js';

const MAX_LOG_BYTES = 2 * 1024 ** 3;
const CHUNK_BYTES = 256 * 1024;
/** Nearly all of a log, and not worth parsing: a stage's end has their totals. */
const TASK_EVENT = '{"type":"task';

/** The events in a log's folder, in order, but for those of single tasks. */
export async function* readEvents(folder: string): AsyncIterable<HearthEvent> {
  const files = (await readdir(folder))
    .map((name) => EVENTS_FILE.exec(name))
    .filter((match) => match !== null)
    .sort((a, b) => Number(a[1]) - Number(b[1]));
  let totalBytes = 0;
  for (const [name, , extension] of files) {
    const decoder = new StringDecoder();
    let partial = '';
    let isFirst = true;
    for await (const bytes of expand(join(folder, name), extension as Extension | undefined)) {
      totalBytes += bytes.length;
      if (totalBytes > MAX_LOG_BYTES) throw new Error(`it is over ${formatBytes(MAX_LOG_BYTES)}`);
      const lines = (partial + decoder.write(bytes)).split('\n');
      partial = lines.pop()!;
      if (partial.length > MAX_BLOCK_BYTES) throw new Error(`${name} has an endless line`);
      for (const line of lines) {
        if (isFirst) checkHeader(JSON.parse(line));
        else if (!line.startsWith(TASK_EVENT)) yield JSON.parse(line) as HearthEvent;
        isFirst = false;
      }
    }
    if (partial !== '') throw new Error(`${name} is cut short`);
  }
}

export function checkHeader(header: unknown): void {
  const { format, version } = (header ?? {}) as Record<string, unknown>;
  if (format !== HEADER.format) throw new Error('it is not an event log');
  if (version !== HEADER.version)
    throw new Error(`its format is version ${String(version)}, which needs a later release`);
}

/** Anyone may write in the directory, so no link is followed and no pipe is waited for. */
export async function openPlainFile(path: string): Promise<FileHandle> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  if ((await file.stat()).isFile()) return file;
  await file.close();
  throw new Error(`${path} is not a file`);
}

export async function readUpTo(file: FileHandle, sizeBytes: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(sizeBytes), 0, sizeBytes);
  return buffer.subarray(0, bytesRead);
}

async function* expand(path: string, extension: Extension | undefined): AsyncIterable<Buffer> {
  const codec = extension && (await codecFor(extension));
  const file = await openPlainFile(path);
  try {
    for (;;) {
      const bytes = await readUpTo(file, codec ? BLOCK_HEADER_BYTES : CHUNK_BYTES);
      if (bytes.length === 0) return;
      yield codec ? await readBlock(file, blockSize(bytes), codec) : bytes;
    }
  } finally {
    await file.close();
  }
}

async function readBlock(file: FileHandle, sizeBytes = Infinity, codec: Codec): Promise<Buffer> {
  const block = sizeBytes <= MAX_BLOCK_BYTES ? await readUpTo(file, sizeBytes) : undefined;
  if (block?.length !== sizeBytes || codec.expandedBytes(block) > MAX_BLOCK_BYTES)
    throw new Error('a compressed block is damaged');
  return Buffer.from(codec.decompress(block));
}
