import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { downloadLog } from './log-download.js';
import { type PartReader, searchLog } from './log-search.js';

/** A log whose start has been deleted, and which gives at most `step` bytes for each read. */
function logOf(content: string | Buffer, { keptFrom = 0, step = Infinity } = {}): PartReader {
  const bytes = Buffer.from(content);
  return async (wanted, maxBytes) => {
    const offset = Math.min(bytes.length, Math.max(wanted, keptFrom));
    const data = bytes.subarray(offset, offset + Math.min(step, maxBytes));
    return { data, offset, totalBytes: bytes.length, complete: true };
  };
}

async function searchAll(read: PartReader, wanted: string) {
  const calls = [await searchLog(read, wanted)];
  while (calls.at(-1)!.nextOffset !== undefined)
    calls.push(await searchLog(read, wanted, calls.at(-1)!.nextOffset));
  return { calls, matches: calls.flatMap((call) => call.matches) };
}

describe('searching a log', () => {
  it('finds each matching line once, wherever the reads end', async () => {
    const words = (maxLength: number, minLength = 0) =>
      fc.string({ unit: fc.constantFrom('a', 'A', 'é', 'É', '.', '*'), minLength, maxLength });
    const property = fc.asyncProperty(
      fc.array(words(8), { maxLength: 30 }),
      words(3, 1),
      fc.integer({ min: 1, max: 20 }),
      async (lines, wanted, step) => {
        const { matches } = await searchAll(logOf(lines.join('\n'), { step }), wanted);
        expect(matches.map(({ before, text, after }) => before + text + after)).toEqual(
          lines.filter((line) => line.toLowerCase().includes(wanted.toLowerCase())),
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('gives offsets in bytes, also after bytes that are not UTF-8', async () => {
    const log = Buffer.concat([Buffer.from([0xff, 0xfe]), Buffer.from('é\nan Error\r\n')]);
    expect((await searchLog(logOf(log), 'error')).matches).toEqual([
      { offset: 8, before: 'an ', text: 'Error', after: '' },
    ]);
  });

  it('finds a text that lies across two reads of an endless line, and shows only its surroundings', async () => {
    const before = 256 * 1024 - 3;
    const { matches } = await searchAll(
      logOf(`${'x'.repeat(before)}needle${'x'.repeat(1e6)}`),
      'needle',
    );
    expect(matches).toMatchObject([{ offset: before, before: `…${'x'.repeat(200)}` }]);
  });

  it('stops at 200 lines, and goes on from there', async () => {
    const { calls, matches } = await searchAll(logOf('hit hit\n'.repeat(450)), 'hit');
    expect(calls[0].matches).toHaveLength(200);
    expect(matches.map(({ offset }) => offset)).toEqual(
      Array.from({ length: 450 }, (_, at) => 8 * at),
    );
  });

  it('reads a bounded part of a log that has no end', async () => {
    const data = Buffer.alloc(256 * 1024, 'a line\n');
    const endless: PartReader = async (offset) => ({
      data,
      offset,
      totalBytes: 2 ** 50,
      complete: false,
    });
    expect((await searchLog(endless, 'absent')).nextOffset).toBeLessThan(65 * 2 ** 20);
  });

  it('says where it began if the start is gone', async () => {
    expect(await searchLog(logOf('old hit\nnew hit\n', { keptFrom: 8 }), 'hit')).toMatchObject({
      fromOffset: 8,
      matches: [{ before: 'new ' }],
    });
  });

  it('refuses an empty or a long text, and a ninth search at once', async () => {
    for (const wanted of ['', 'x'.repeat(101)])
      await expect(searchLog(logOf(''), wanted)).rejects.toThrow('1 to 100 characters');
    const searches = Array.from({ length: 9 }, () => searchLog(logOf('a'), 'a'));
    await expect(searches.pop()).rejects.toThrow('8 log searches are under way');
    await Promise.all(searches);
    expect((await searchLog(logOf('a'), 'a')).matches).toHaveLength(1);
  });
});

describe('downloading a log', () => {
  it('gives all that is kept under a safe name, and says what is not', async () => {
    const { headers, body } = await downloadLog(
      logOf('old\nnew\n', { keptFrom: 4, step: 3 }),
      'a"/0',
    );
    expect(headers!['content-disposition']).toBe('attachment; filename="a--0.log"');
    expect(await text(body as AsyncIterable<Buffer>)).toBe(
      '==== Bytes 0-4 are no longer kept ====\nnew\n',
    );
  });
});
