import type { LogChunk } from '../../proto/gen/hearth/v1/child.js';
import { UserError } from '../errors.js';

/** Reads part of one log, with the visitor's rights. It may begin later, if the start is deleted. */
export type PartReader = (offset: number, maxBytes: number) => Promise<LogChunk>;

export interface LogMatch {
  /** Of the first match on its line, in bytes. */
  offset: number;
  before: string;
  text: string;
  after: string;
}

export interface LogSearch {
  matches: LogMatch[];
  /** Where the search began. Past the offset that was asked for if older output is not kept. */
  fromOffset: number;
  /** Where to go on. Absent once the end is reached. */
  nextOffset?: number;
  totalBytes: number;
}

const MAX_TEXT_LENGTH = 100;
const MAX_MATCHES = 200;
const MAX_SEARCHED_BYTES = 64 * 1024 * 1024;
const MAX_SEARCH_MS = 3000;
const MAX_SEARCHES = 8;
const PART_BYTES = 256 * 1024;
const CONTEXT_BYTES = 200;
const NEWLINE = 0x0a;

let searches = 0;

/** Finds the lines that hold a text, in either case. One call does a bounded part of the work. */
export async function searchLog(read: PartReader, text: string, offset = 0): Promise<LogSearch> {
  if (text === '' || text.length > MAX_TEXT_LENGTH || text.includes('\n'))
    throw new UserError(`Search for 1 to ${MAX_TEXT_LENGTH} characters of one line.`);
  if (searches >= MAX_SEARCHES)
    throw new UserError(`${MAX_SEARCHES} log searches are under way. Try again.`, 'unavailable');
  searches++;
  try {
    return await scan(read, text, offset);
  } finally {
    searches--;
  }
}

async function scan(read: PartReader, text: string, wantedOffset: number): Promise<LogSearch> {
  const pattern = bytePattern(text);
  const deadlineMs = performance.now() + MAX_SEARCH_MS;
  const matches: LogMatch[] = [];
  let part = await read(wantedOffset, PART_BYTES);
  const fromOffset = part.offset;
  let { data, offset } = part;
  for (;;) {
    const { totalBytes } = part;
    const isLast = part.data.length === 0 || offset + data.length >= totalBytes;
    // An unfinished line waits for its end, unless it is too long to hold.
    const wholeLines = data.lastIndexOf(NEWLINE) + 1;
    const isCut = !isLast && wholeLines === 0 && data.length >= PART_BYTES;
    const lines = isLast || isCut ? data : data.subarray(0, wholeLines);
    let done = isCut ? data.length - 4 * MAX_TEXT_LENGTH : lines.length;
    for (const { match, lineEnd } of matchesIn(lines, pattern)) {
      matches.push({ ...match, offset: offset + match.offset });
      done = Math.max(done, lineEnd);
      if (matches.length === MAX_MATCHES && offset + lineEnd < totalBytes)
        return { matches, fromOffset, nextOffset: offset + lineEnd, totalBytes };
    }
    if (isLast) return { matches, fromOffset, totalBytes };
    [data, offset] = [data.subarray(done), offset + done];
    const isSpent = offset - fromOffset >= MAX_SEARCHED_BYTES || performance.now() > deadlineMs;
    if (isSpent && offset > fromOffset)
      return { matches, fromOffset, nextOffset: offset, totalBytes };
    part = await read(offset + data.length, PART_BYTES);
    if (part.offset === offset + data.length) data = Buffer.concat([data, part.data]);
    else ({ data, offset } = part);
  }
}

/** Matches the text's UTF-8 bytes, so that positions are offsets even in a log that is not UTF-8. */
function bytePattern(text: string): RegExp {
  const bytes = (form: string): string => Buffer.from(form).toString('hex').replace(/../g, '\\x$&');
  const letters = [...text].map((letter) => {
    const forms = new Set([letter, letter.toLowerCase(), letter.toUpperCase()]);
    return `(?:${[...forms].map(bytes).join('|')})`;
  });
  return new RegExp(letters.join(''), 'g');
}

function* matchesIn(data: Buffer, pattern: RegExp): Iterable<{ match: LogMatch; lineEnd: number }> {
  const bytes = data.toString('latin1');
  pattern.lastIndex = 0;
  for (let found; (found = pattern.exec(bytes));) {
    const [start, end] = [found.index, pattern.lastIndex];
    const lineStart = bytes.lastIndexOf('\n', start) + 1;
    const lineEnd = bytes.indexOf('\n', end) + 1 || bytes.length;
    const [from, to] = [
      Math.max(lineStart, start - CONTEXT_BYTES),
      Math.min(lineEnd, end + CONTEXT_BYTES),
    ];
    const match = {
      offset: start,
      before: (from > lineStart ? '…' : '') + data.toString('utf8', from, start),
      text: data.toString('utf8', start, end),
      after: data.toString('utf8', end, to).trimEnd() + (to < lineEnd ? '…' : ''),
    };
    pattern.lastIndex = lineEnd;
    yield { match, lineEnd };
  }
}
