import type { LogChunk } from '../proto/gen/hearth/v1/child.js';

type Read = (range: { offset?: number; maxBytes: number }) => Promise<LogChunk>;

const FIRST_BYTES = 64 * 1024;
const MAX_BYTES = 1024 * 1024;
const NEWLINE = 10;

/** Where the last lines of a log begin, or where what is kept of it does. It reads back from the end. */
export async function offsetOfTail(read: Read, lines: number): Promise<number> {
  let chunk = await read({ maxBytes: FIRST_BYTES });
  let start = chunk.offset + chunk.data.length;
  if (lines === 0) return start;
  // The break that ends the last line begins none.
  let breaksLeft = lines + Number(chunk.data.at(-1) === NEWLINE);
  while (chunk.offset < start) {
    for (let at = Math.min(chunk.data.length, start - chunk.offset) - 1; at >= 0; at--)
      if (chunk.data[at] === NEWLINE && --breaksLeft === 0) return chunk.offset + at + 1;
    start = chunk.offset;
    if (start === 0) break;
    const offset = Math.max(0, start - MAX_BYTES);
    chunk = await read({ offset, maxBytes: start - offset });
  }
  return start;
}
