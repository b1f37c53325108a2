import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SortedSet } from './sorted-set.js';

describe('SortedSet', () => {
  it('agrees with a sorted array across chunk boundaries', () => {
    const numbers = fc.array(fc.nat(1500), { minLength: 1500, maxLength: 3000 });
    const property = fc.property(numbers, (toggled) => {
      const set = new SortedSet<number>((a, b) => a - b);
      const model = new Set<number>();
      for (const number of toggled) {
        if (model.delete(number)) set.delete(number);
        else set.add((model.add(number), number));
      }
      const sorted = [...model].sort((a, b) => a - b);
      const at = Math.floor(sorted.length * 0.7);
      expect([...set]).toEqual(sorted);
      expect([...set.ringFrom(at)]).toEqual([...sorted.slice(at), ...sorted.slice(0, at)]);
      expect(set.positionOf(sorted[at]!)).toBe(at);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
});
