import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { listFiles, splitFiles } from '../plan/file-splits.js';
import { SEEDED } from '../shuffle/testing/fixtures.js';
import { linesOf } from './lines.js';
import { decodeText, encodeText } from './lossless-utf8.js';
import { readSplit } from './text-input.js';

const TAR_HEADER = Buffer.from(`${'a.txt'.padEnd(257, '\0')}ustar`.padEnd(512, '\0'));

function folderWith(files: Record<string, string | Buffer>, folder = scratchFolder()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

async function readLines(path: string, maxPartitionBytes = 5, encoding?: string) {
  const limits = { partitions: 1, maxPartitionBytes, openCostBytes: 0 };
  const lines = [];
  for (const split of splitFiles(await listFiles([path]), limits).flat()) {
    for await (const batch of readSplit(split, { encoding })) lines.push(...batch);
  }
  return lines;
}

describe('reading text', () => {
  const lines = fc.array(fc.string({ unit: fc.constantFrom('a', ' ', 'é', '😀') }));
  const ending = fc.constantFrom('\n', '\r\n', '\r');

  it('gives each line once, wherever the splits fall', async () => {
    const folder = scratchFolder();
    await fc.assert(
      fc.asyncProperty(lines, ending, fc.integer({ min: 1, max: 20 }), async (all, end, size) => {
        folderWith({ file: all.map((line) => line + end).join('') }, folder);
        expect(await readLines(folder, size)).toEqual(all);
      }),
      SEEDED,
    );
  });

  it('gives the same lines however the bytes arrive', async () => {
    await fc.assert(
      fc.asyncProperty(lines, ending, fc.integer({ min: 1, max: 9 }), async (all, end, step) => {
        const bytes = Buffer.from([...all, 'unended'].join(end));
        const chunks = [];
        for (let at = 0; at < bytes.length; at += step) chunks.push(bytes.subarray(at, at + step));
        const read = [];
        for await (const batch of linesOf(chunks)) read.push(...batch);
        expect(read).toEqual([...all, 'unended']);
      }),
      SEEDED,
    );
  });

  const text = 'one é\r\n\r\ntwo 😀';
  const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le');
  it.each([
    ['bom', `\uFEFF${text}`],
    ['utf-16le', utf16],
    ['utf-16be', Buffer.from(utf16).swap16()],
    ['utf-16-without-bom', utf16.subarray(2)],
    ['text.gz', gzipSync(text)],
    ['gzip-by-another-name', gzipSync(text)],
    ['utf-16.gz', gzipSync(utf16)],
    ['joined.gz', Buffer.concat([gzipSync(text.slice(0, 3)), gzipSync(text.slice(3))])],
  ])('reads %s like a clean file', async (name, content) => {
    expect(await readLines(folderWith({ [name]: content }))).toEqual(['one é', '', 'two 😀']);
  });

  it.each([
    ['UTF-32 text', Buffer.from('fffe000061000000', 'hex')],
    ['a zip archive', Buffer.from('504b03041400', 'hex')],
    ['a tar archive', TAR_HEADER],
    ['a tar archive', gzipSync(TAR_HEADER)],
    ['an image', Buffer.from('89504e470d0a1a0a', 'hex')],
    ['not text', Buffer.from('SQLite format 3\0\x10\0\x01\x01\0')],
    ['bzip2', Buffer.from('BZh91AY&SY')],
    ['unexpected end of file', gzipSync('some text').subarray(0, -6)],
  ])('names the file when it meets %s', async (cause, content) => {
    const folder = folderWith({ input: content });
    await expect(readLines(folder)).rejects.toThrow(new RegExp(`${folder}/input: .*${cause}`));
  });

  it.each([
    ['windows-1252', '80e90d0a61', ['€é', 'a']],
    ['shift_jis', '93fa967b0a8cea0a93fa', ['日本', '語', '日']],
    ['utf-16le', 'e5652c670a009e8a', ['日本', '語']],
    ['windows-1252', 'efbbbfc3a9', ['é']],
  ])('reads %s when told to, unless the file says otherwise', async (encoding, hex, lines) => {
    const bytes = Buffer.from(hex, 'hex');
    const folder = folderWith({ plain: bytes, zipped: gzipSync(bytes) });
    expect(await readLines(folder, 3, encoding)).toEqual([...lines, ...lines]);
  });

  it('refuses a file that is not in the encoding given, or has shrunk', async () => {
    const path = join(folderWith({ input: Buffer.from('61ff0a', 'hex') }), 'input');
    await expect(readLines(path, 9, 'shift_jis')).rejects.toThrow('not shift_jis throughout');
    await expect(readSplit({ path, startBytes: 0, endBytes: 9 }).next()).rejects.toThrow('shorter');
  });

  it('carries bytes that are not UTF-8 through unchanged', () => {
    const piece = fc.oneof(fc.uint8Array(), fc.constant(Buffer.from('é😀💀')));
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        const bytes = Buffer.concat(pieces);
        expect(encodeText(decodeText(bytes))).toEqual(bytes);
      }),
      SEEDED,
    );
  });
});

describe('listing input', () => {
  const files = {
    'b.txt': 'b',
    'a.txt': 'a',
    'sub/c.log': 'c',
    _SUCCESS: 'x',
    '_temporary/part': 't',
    '.crc': 'x',
    'd[1]': 'd',
  };

  it.each([
    ['', 'abdc'],
    ['*.txt', 'ab'],
    ['**', 'abdc'],
    ['s*', 'c'],
    ['{b.txt,sub/c.log}', 'bc'],
    ['d[1]', 'd'],
    ['_SUCCESS', 'x'],
    ['*/*', 'c'],
    ['_temporary/*', 't'],
  ])('finds what "%s" names, in order', async (pattern, expected) => {
    expect((await readLines(join(folderWith(files), pattern))).join('')).toBe(expected);
  });

  it('takes `?` in a file URL as part of the pattern', async () => {
    expect(await readLines(`file://${folderWith(files)}/?.txt`)).toEqual(['a', 'b']);
  });

  it('says what is missing or unsupported', async () => {
    const folder = scratchFolder();
    await expect(listFiles([`${folder}/gone`])).rejects.toThrow(`${folder}/gone does not exist`);
    await expect(listFiles([`${folder}/*.txt`])).rejects.toThrow('No file matches');
    for (const url of ['s3a://bucket/key', 'hdfs:/data'])
      await expect(listFiles([url])).rejects.toThrow("only this machine's files");
    await expect(listFiles(['/dev/null'])).rejects.toThrow('pipe or a device');
  });

  it('cuts whole rounds of equal partitions, packs small files and never cuts gzip', () => {
    const limits = { partitions: 2, maxPartitionBytes: 100, openCostBytes: 0 };
    const sizes = (...inputs: [string, number][]) =>
      splitFiles(
        inputs.map(([path, sizeBytes]) => ({ path, sizeBytes })),
        limits,
      ).map((splits) => splits.map(({ startBytes, endBytes }) => endBytes - startBytes));
    expect(sizes(['a', 280])).toEqual([[70], [70], [70], [70]]);
    expect(sizes(['a', 5], ['b', 5], ['c', 10])).toEqual([[5, 5], [10]]);
    expect(sizes(['a.gz', 280])).toEqual([[280]]);
    expect(sizes()).toEqual([[]]);
  });
});
