import { expect, it } from 'vitest';
import { Demand, LEAST_MEMORY_MIB, RETRY_MS, START_DELAY_MS } from './demand.js';

const HOUR_MS = 3_600_000;

function demandAfter(...launches: [key: string, atMs: number][]) {
  const demand = new Demand(HOUR_MS);
  for (const [key, atMs] of launches)
    demand.launched({ key, jvm: [], environment: {}, lateVariables: [] }, atMs);
  const plan = (spareCount: number, nowMs = 100_000) =>
    demand
      .plan(spareCount * LEAST_MEMORY_MIB, nowMs)
      .map(({ shape }) => shape.key)
      .join('');
  return { demand, plan };
}

it('wants as many as were launched together, and one of each before two of any', () => {
  const { plan } = demandAfter(['a', 0], ['b', 10], ['b', 20], ['b', 30]);
  expect([9, 3, 2, 1, 0.9, -1].map((count) => plan(count))).toEqual([
    'babb',
    'bab',
    'ba',
    'b',
    '',
    '',
  ]);
});

it('prefers a shape that has come back to a newer one that has not', () => {
  expect(demandAfter(['a', 0], ['a', 60_000], ['b', 90_000]).plan(1)).toBe('a');
});

it('counts what a spare really takes, and passes over one that does not fit', () => {
  const { demand, plan } = demandAfter(['a', 0], ['b', 1]);
  demand.measured('b', 2.5 * LEAST_MEMORY_MIB);
  expect([plan(2), plan(3), plan(4)]).toEqual(['a', 'b', 'ba']);
});

it('forgets a shape after the idle timeout, and all but the latest 32', () => {
  const { plan } = demandAfter(['a', 0], ['b', 1]);
  expect(plan(9, HOUR_MS)).toBe('b');
  const many = Array.from({ length: 50 }, (_, at): [string, number] => [
    String.fromCharCode(65 + at),
    at,
  ]);
  expect(demandAfter(...many).plan(99)).toHaveLength(32);
});

it('leaves the room of a shape that failed to others for a while', () => {
  const { demand, plan } = demandAfter(['a', 0], ['b', 1]);
  demand.failed('b', 'it crashed', 10);
  expect([plan(1, RETRY_MS), plan(1, RETRY_MS + 10)]).toEqual(['a', 'b']);
});

it('does not put a rehearsal off while launches keep coming', () => {
  const { demand } = demandAfter(['a', 0], ['a', 2000], ['a', 4000]);
  expect(demand.find('a')!.notBeforeMs).toBe(START_DELAY_MS);
});
