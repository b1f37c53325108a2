import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { encodeIndex } from '../../spark/shuffle/layout.js';
import { CombiningTable } from './combining-table.js';
import { ExternalAggregator } from './external-aggregator.js';
import { ExternalSorter } from './external-sorter.js';
import { FrameSplitter } from './frames.js';
import { compareKeys, hashKey, type Key, type Pair } from './keys.js';
import { MapOutputWriter } from './map-output-writer.js';
import { decodeRecords } from './record-reader.js';
import { anyKey, keyIdentity, SEEDED, spillSpaces } from './testing/fixtures.js';

const RUNS = { ...SEEDED, numRuns: 60 };
const budget = fc.constantFrom(0, 500, 5000, Infinity);
const numberedPairs = fc
  .array(anyKey, { maxLength: 200, size: 'max' })
  .map((keys) => keys.map((key, index): Pair<number> => [key, index]));

it('sorts stably whatever the budget, and leaves no file', async () => {
  const spaces = await spillSpaces();
  fc.assert(
    fc.property(numberedPairs, budget, (pairs, budgetBytes) => {
      const sorter = new ExternalSorter(compareKeys, spaces.of(budgetBytes));
      for (const pair of pairs) sorter.add(pair);
      expect([...sorter.sorted()]).toEqual(pairs.toSorted(([a], [b]) => compareKeys(a, b)));
    }),
    RUNS,
  );
  expect(spaces.files.length).toBeGreaterThan(10);
  expect(readdirSync(spaces.folder)).toEqual([]);
});

it('groups each key once, in order, whatever the budget', async () => {
  const spaces = await spillSpaces();
  fc.assert(
    fc.property(numberedPairs, budget, (pairs, budgetBytes) => {
      const expected = new Map<string, unknown[]>();
      for (const [key, value] of pairs) {
        expected.set(keyIdentity(key), [...(expected.get(keyIdentity(key)) ?? []), value]);
      }
      const aggregator = new ExternalAggregator<unknown[]>(
        (left, right) => [...left, ...right],
        spaces.of(budgetBytes),
      );
      aggregator.insert(pairs, {
        create: (value) => [value],
        add: (group, value) => [...group, value],
        keepsValues: true,
      });
      const groups = [...aggregator.combined()];
      expect(groups).toHaveLength(expected.size);
      expect(new Map(groups.map(([key, group]) => [keyIdentity(key), group]))).toEqual(expected);
    }),
    RUNS,
  );
  expect(spaces.files.length).toBeGreaterThan(10);
});

it('tells apart keys whose hashes collide', () => {
  const keys = Array.from({ length: 200_000 }, (_, index) => Math.sin(index).toString(36));
  expect(new Set(keys.map(hashKey)).size).toBeLessThan(keys.length);
  const table = new CombiningTable(Infinity, () => {});
  table.insert(
    [...keys, ...keys].map((key) => [key, 1]),
    {
      create: (value) => value,
      add: (left, right) => Number(left) + Number(right),
      keepsValues: false,
    },
  );
  expect(table.take().map(String).join()).toBe(keys.map((key) => `${key},2`).join());
});

it('tells apart small keys that could be packed alike', () => {
  const keys: Key[] = ['', '\0', 'a', '\0a', 'a\0', 'aa', '\u6161', '\u0161', 'é', 0, 97, null];
  keys.push(-1, 0.5, 2 ** 32, 2 ** 32 - 1, [97], 97n);
  keys.push('abcde', 'bbcde', 'abcdefgh', 'bbcdefgh', 'xabcdefgh', 'yabcdefgh', 'ÿÿÿÿÿÿÿÿ');
  const table = new CombiningTable(Infinity, () => {});
  table.insert(
    [...keys, ...keys].map((key) => [key, 1]),
    {
      create: (value) => value,
      add: (sum: number, value: number) => sum + value,
      keepsValues: false,
    },
  );
  expect(table.take()).toEqual(keys.map((key) => [key, 2]));
});

it('overflows when a reduced value grows, though no key is added', () => {
  const lengths: number[] = [];
  const table = new CombiningTable(10_000, (pairs) =>
    lengths.push((pairs[0]![1] as string).length),
  );
  table.insert(new Array(1000).fill(['key', 'x'.repeat(100)]), {
    create: (value) => value,
    add: (left, right) => `${left}${right}`,
    keepsValues: false,
  });
  expect(lengths.length).toBeGreaterThan(5);
  expect(Math.max(...lengths)).toBeLessThan(10_000);
});

it("writes each partition's records as one block of a data file, with Spark's index", async () => {
  const spaces = await spillSpaces();
  const paths = { data: join(spaces.folder, '0a/data'), index: join(spaces.folder, '0b/index') };
  const records = fc.array(fc.tuple(fc.nat(4), fc.constantFrom('small', 'large'.repeat(9000))));
  fc.assert(
    fc.property(records, budget, (written, budgetBytes) => {
      const writer = new MapOutputWriter(5, spaces.of(budgetBytes));
      const numbered = written.map(([partition, text], index) => ({ partition, text, index }));
      for (const record of numbered) writer.write(record.partition, record);
      const sizes = writer.finish(paths);

      expect(readFileSync(paths.index)).toEqual(encodeIndex(sizes));
      let rest = readFileSync(paths.data);
      for (const [partition, sizeBytes] of sizes.entries()) {
        const frames = new FrameSplitter(sizeBytes).push(rest.subarray(0, sizeBytes));
        expect(frames.flatMap((frame) => decodeRecords(spaces.format.open(frame)))).toEqual(
          numbered.filter((record) => record.partition === partition),
        );
        rest = rest.subarray(sizeBytes);
      }
      expect(rest).toHaveLength(0);
    }),
    RUNS,
  );
  expect(spaces.files.length).toBeGreaterThan(10);
});
