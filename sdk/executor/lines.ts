import { isAscii, isUtf8 } from 'node:buffer';
import { UserError } from '../../common/errors.js';
import { decodeText } from './lossless-utf8.js';

export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

const LF = 0x0a;
const CR = 0x0d;
const BYTE_ORDER_MARK = '\uFEFF';
const MAX_LINE_MIB = 256;

/**
 * Batches of the lines in UTF-8 bytes. LF, CRLF and CR each end a line. `noteStray` is told
 * of the first line in the next batch that has other bytes.
 */
export async function* linesOf(
  chunks: Chunks,
  noteStray?: (index: number) => void,
): AsyncGenerator<string[]> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    // A CR in the last place may be half of a CRLF.
    const cut = chunk.lastIndexOf(LF) + 1 || chunk.subarray(0, -1).lastIndexOf(CR) + 1;
    if (cut > 0) {
      yield splitLines(Buffer.concat([...held, chunk.subarray(0, cut)]), noteStray);
      held = [];
      heldBytes = 0;
    }
    held.push(chunk.subarray(cut));
    heldBytes += chunk.length - cut;
    if (heldBytes > MAX_LINE_MIB * 2 ** 20) {
      throw new UserError(`a line is longer than ${MAX_LINE_MIB} MiB`, 'too-large');
    }
  }
  if (heldBytes > 0) yield splitLines(Buffer.concat(held), noteStray);
}

function splitLines(bytes: Buffer, noteStray?: (index: number) => void): string[] {
  const ascii = isAscii(bytes);
  const text = ascii ? bytes.toString('latin1') : decodeText(bytes);
  const lines = bytes.includes(CR) ? text.split(/\r\n?|\n/) : text.split('\n');
  if (!ascii && !isUtf8(bytes)) noteStray?.(lines.findIndex((line) => /\p{Surrogate}/u.test(line)));
  // Dropped at the start of any line, as files joined with `cat` keep theirs.
  const marked = !ascii && text.includes(BYTE_ORDER_MARK);
  const bare = marked ? lines.map((line) => line.replace(/^\uFEFF/, '')) : lines;
  if (bare.at(-1) === '') bare.pop();
  return bare;
}
