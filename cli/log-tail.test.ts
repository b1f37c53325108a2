import { expect, it } from 'vitest';
import { offsetOfTail } from './log-tail.js';

/** A log whose first bytes may be gone, read in pieces of at most four bytes from its end. */
async function tail(text: string, lines: number, keptFrom = 0) {
  const read = async ({
    offset = text.length - 4,
    maxBytes,
  }: {
    offset?: number;
    maxBytes: number;
  }) => {
    const start = Math.max(offset, keptFrom);
    const data = Buffer.from(text.slice(start, start + maxBytes));
    return { data, offset: start, totalBytes: text.length, complete: true };
  };
  return text.slice(await offsetOfTail(read, lines));
}

it.each([
  ['one\ntwo\nthree\n', 2, 0, 'two\nthree\n'],
  ['one\ntwo\nthree', 1, 0, 'three'],
  ['one\n\n\n', 2, 0, '\n\n'],
  ['one\ntwo\n', 9, 0, 'one\ntwo\n'],
  ['one\ntwo\n', 0, 0, ''],
  ['', 3, 0, ''],
  ['one\ntwo\nthree\n', 9, 5, 'wo\nthree\n'],
])('of %j, the last %i lines kept from byte %i', async (text, lines, keptFrom, expected) => {
  expect(await tail(text, lines, keptFrom)).toBe(expected);
});

it('reads back over many chunks', async () => {
  const line = `${'x'.repeat(700_000)}\n`;
  expect((await tail(line.repeat(6), 4)).length).toBe(4 * line.length);
});
