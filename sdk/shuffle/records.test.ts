import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compareKeys, hashKey, type Key } from './keys.js';
import { rangeBounds, rangeOf } from './range-bounds.js';
import { decodeRecord, decodeRecords } from './record-reader.js';
import { encodeRecord, RecordWriter } from './record-writer.js';
import { anyKey, keyIdentity, SEEDED } from './testing/fixtures.js';

describe('the record format', () => {
  it('gives back any run of values', () => {
    const value = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      stringUnit: 'binary',
    });
    fc.assert(
      fc.property(fc.array(value), (values) => {
        const writer = new RecordWriter();
        for (const each of values) writer.write(each);
        expect(decodeRecords(writer.take())).toEqual(values);
      }),
      SEEDED,
    );
  });

  it('keeps the values at the edges of each encoding', () => {
    const lengths = [15, 16, 31, 32, 4095, 4096];
    const values = [
      ...[-0, -1, 191, 192, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), NaN],
      ...['a', 'é', '😀', '\ud800'].flatMap((unit) =>
        lengths.map((n) => `${'x'.repeat(n - 1)}${unit}`),
      ),
      ...lengths.map((length) => Array.from({ length }, (_, index) => index)),
      Buffer.from('bytes'),
    ];
    for (const value of values) expect(decodeRecord(encodeRecord(value))).toEqual(value);
  });

  it('treats __proto__ as an ordinary property', () => {
    const decoded = decodeRecord(encodeRecord(JSON.parse('{"__proto__": {"admin": true}}')));
    expect(Object.keys(decoded as object)).toEqual(['__proto__']);
    expect(decoded).not.toHaveProperty('admin');
  });

  it('gives a dictionary no inherited names', () => {
    const counts = Object.assign(Object.create(null), { the: 1 });
    const decoded = decodeRecord(encodeRecord(counts)) as Record<string, unknown>;
    expect([decoded.the, decoded.constructor]).toEqual([1, undefined]);
  });

  it('takes the fields of a class instance, unless a getter would be lost', () => {
    class Point {
      x = 3;
    }
    class Measured extends Point {
      get length() {
        return this.x;
      }
    }
    class Labelled extends Measured {}
    expect(decodeRecord(encodeRecord(new Point()))).toStrictEqual({ x: 3 });
    expect(() => encodeRecord([new Labelled()])).toThrow('Labelled would lose its "length"');
    expect(() => encodeRecord(new URL('file:///'))).toThrow('Only data can pass');
  });

  it('keeps what a match, a sparse array and an error have beyond their usual parts', () => {
    const values = [
      /(?<year>\d+)/.exec('a 2024'),
      Object.assign([1, 2, 3], { total: 6 }),
      Object.assign(new RangeError('late'), { name: 'LateError', code: 'E_LATE' }),
    ];
    const [match, list, error] = decodeRecord(encodeRecord(values)) as any[];
    expect([match.index, match.groups.year, list.total]).toEqual([2, '2024', 6]);
    expect([error instanceof Error, error.name, error.code]).toEqual([true, 'LateError', 'E_LATE']);
  });

  it('refuses an instance that would lose more than its methods, wherever it lies', () => {
    class Account {
      #balance = 1;
      balance() {
        return this.#balance;
      }
    }
    class Day {
      date = new Date(0);
      toString() {
        return 'Thursday';
      }
    }
    class Holder {
      constructor(readonly held: unknown) {}
    }
    for (const wrap of [(x: unknown) => x, (x: unknown) => new Holder(new Map([[1, [x]]]))]) {
      expect(() => encodeRecord(wrap(new Account()))).toThrow('would lose its private fields');
      const ofACache = Object.assign(new RecordWriter(), { guardsTextForms: true });
      expect(() => ofACache.write(wrap(new Day()))).toThrow('Day would lose its "toString"');
      expect(() => ofACache.write(wrap(new Uint8Array(1)))).not.toThrow();
      expect(() => encodeRecord(wrap(new URL('http://localhost')))).toThrow('URL would lose');
    }
    expect(decodeRecord(encodeRecord(new Day()))).toStrictEqual({ date: new Date(0) });
  });

  it('refuses functions, promises and cycles by name', () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(() => encodeRecord({ f: () => 1 })).toThrow('this Function is not');
    expect(() => encodeRecord([Promise.resolve()])).toThrow('holds a promise');
    expect(() => encodeRecord(cycle)).toThrow('holds itself');
  });
});

describe('keys', () => {
  it('compare and hash as equal exactly if they are', () => {
    fc.assert(
      fc.property(anyKey, anyKey, (a, b) => {
        const equal = compareKeys(a, b) === 0;
        expect(keyIdentity(a) === keyIdentity(b)).toBe(equal);
        expect(Math.sign(compareKeys(a, b)) + Math.sign(compareKeys(b, a))).toBe(0);
        if (equal) expect(hashKey(a)).toBe(hashKey(b));
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });

  it('sort strings as their UTF-8 bytes sort', () => {
    const text = fc.string({ unit: fc.constantFrom('a', 'é', '\ud7ff', '\ue000', '\uffff', '😀') });
    fc.assert(
      fc.property(text, text, (a, b) => {
        expect(Math.sign(compareKeys(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
      }),
      SEEDED,
    );
  });

  it('spread evenly, even if all are multiples of the partition count', () => {
    const counts = new Array(8).fill(0);
    for (let key = 0; key < 8000 * 8; key += 8) counts[hashKey(key) % 8]++;
    expect(Math.min(...counts)).toBeGreaterThan(900);
  });

  it.each([{}, undefined, new Date(0), [{}]])('do not include %j', (key) => {
    expect(() => hashKey(key as Key)).toThrow('cannot be a key');
  });
});

describe('range bounds', () => {
  it('weigh each sample by the records that it stands for', () => {
    const small = { recordCount: 4, keys: [1, 2, 3, 4] };
    const large = { recordCount: 4000, keys: [10, 20, 30, 40] };
    const bounds = rangeBounds([small, large], 2);
    expect(bounds).toEqual([20]);
    expect([4, 20, 21].map((key) => rangeOf(key, bounds))).toEqual([0, 0, 1]);
  });

  it('do not repeat a dominant key, and need no records', () => {
    expect(rangeBounds([{ recordCount: 9, keys: [5, 5, 5] }], 3)).toEqual([5]);
    expect(rangeBounds([{ recordCount: 0, keys: [] }], 3)).toEqual([]);
  });
});
