// Slips that would end with a wrong answer, and sound code that looks like them.
import assert from 'node:assert/strict';
import { appendFile } from 'node:fs/promises';
import { Script } from 'node:vm';
import type { Hearth } from 'hearth-cluster';

export default async function (hearth: Hearth) {
  const numbers = hearth.range(4, { partitions: 2 });

  const lostChanges: Record<string, () => Promise<unknown>> = {
    async withoutBraces() {
      const seen = new Set();
      await numbers.foreach((n) => seen.add(n));
      return seen;
    },
    async inAMap() {
      const groups = new Map([['all', [0]]]);
      await numbers.foreach((n) => groups.get('all')?.push(n));
      return groups;
    },
    async besideACounter() {
      const state = { count: hearth.counter(), all: [0] };
      await numbers.foreach((n) => (state.count.add(), state.all.push(n)));
      return state;
    },
    async assigned() {
      const all = {};
      await numbers.foreach((n) => Object.assign(all, { [n]: n }));
      return all;
    },
    async deleted() {
      const left: Record<number, number> = { 0: 0 };
      await numbers.foreach((n) => delete left[n]);
      return left;
    },
    async destructured() {
      let last = 0;
      await numbers.foreach((n) => ([last] = [n]));
      return last;
    },
    async byAHelper() {
      const all: number[] = [];
      const add = (list: number[], n: number) => void list.push(n);
      await numbers.foreach((n) => add(all, n));
      return all;
    },
    async byAnotherName() {
      const state = { totals: { sum: 0 } };
      await numbers.foreach((n) => {
        const totals = state.totals;
        totals.sum += n;
      });
      return state;
    },
    async inTheCallersList() {
      const fill = (list: number[]) => numbers.foreach((n) => list.push(n));
      return fill([]);
    },
    async byAMethod() {
      class Index {
        entries = new Map();
        note(n: number) {
          this.entries.set(n, n);
        }
      }
      const state = { index: new Index() };
      await numbers.foreach((n) => state.index.note(n));
      return state;
    },
  };
  for (const [name, slip] of Object.entries(lostChanges))
    await assert.rejects(slip(), /careless.ts:\d+ changes .*own copy/, name);

  const [kept, queue, ids] = [[0], [5, 6, 7, 8], new Map<number, number>()];
  let header: string | undefined;
  const carriers: ((n: number) => unknown)[] = [
    (n) => !kept.includes(n) && kept.push(n),
    () => queue.shift(),
    (n) => {
      if (!ids.has(n)) ids.set(n, ids.size);
      return ids.get(n);
    },
    (n) => {
      const text = String(n);
      if (header === undefined) {
        header = text;
        return '';
      }
      return header + text;
    },
  ];
  for (const fn of carriers)
    await assert.rejects(numbers.map(fn).count(), /from record to record/, String(fn));

  const later = () => new Promise((done) => setImmediate(done));
  const forgetful: ((n: number) => unknown)[] = [
    async (n) => {
      appendFile('never.txt', `${n}`);
    },
    (n) => {
      later().then(() => n);
      return n;
    },
    async () => {
      fetch('data:,');
    },
  ];
  for (const fn of forgetful)
    await assert.rejects(numbers.foreach(fn), /\(careless.ts:\d+\) and drops its promise/);
  await assert.rejects(numbers.map((n) => ({ n, sent: later() })).count(), /holds a promise/);
  const emptied = numbers.mapPartitions((records) => Array.from(records as never));
  await assert.rejects(emptied.count(), /for await/);

  const table = hearth.broadcast({ scale: 1, rows: Array<number>(100_000).fill(0.5) });
  const scaled = numbers.map((n) => n * table.value.scale);
  assert.equal(await scaled.reduce((a, b) => a + b), 6 * table.value.scale);
  assert.equal(await scaled.count(), 4);
  table.value.scale = 2;
  await assert.rejects(scaled.count(), /changed the value of a broadcast/);

  class Point {
    x = 1;
    toString() {
      return `(${this.x})`;
    }
  }
  const points = numbers.map(() => new Point());
  assert.deepEqual(await points.repartition(1).take(1), [{ x: 1 }]);
  await assert.rejects(points.cache().count(), /would lose its "toString"/);

  class Tally {
    count = hearth.counter();
    note() {
      this.count.add();
    }
  }
  const tally = new Tally();
  await numbers.foreach(() => tally.note());
  assert.equal(tally.count.value, 4);

  let depth = 0;
  let factor: number | undefined;
  const memo = new Map<number, number>();
  const files = new Map<number, { size: number }>();
  const memoizedIn = (known: Record<number, number>) => (n: number) => (known[n] ??= n);
  const script = new Script('n');
  const immutable = { add: (n: number) => n };
  const sound: ((n: number) => unknown)[] = [
    (n) => {
      depth++;
      const result = n * depth;
      depth--;
      return result;
    },
    (n) => {
      if (factor === undefined) {
        factor = Math.cos(0);
        return n * factor;
      }
      return n * factor;
    },
    (n) => {
      if (!memo.has(n) && memo.size < 9) memo.set(n, n);
      return memo.get(n);
    },
    (n) => {
      if (!files.has(n)) files.set(n, { size: n });
      return files.get(n)!.size;
    },
    memoizedIn({}),
    (n) => immutable.add(n),
    (n) => script.runInNewContext({ n }),
    (n) => (process.env.INPUT_PATH === '/data/input' ? n : -1),
  ];
  for (const fn of sound)
    assert.deepEqual(await numbers.map(fn).collect(), [0, 1, 2, 3], String(fn));
  console.log('no slip went unseen');
}
