import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TestCluster } from '../support/cluster.js';

const SEED = Number(process.env.HEARTH_TEST_SEED ?? 15);
const PROGRAMS = 30;
const MOST_LOST_EXECUTORS = 5;

/** Whole numbers that differ from process to process, or from moment to moment. */
const impure = fc.constantFrom(
  'Math.floor(Math.random() * 97)',
  'Date.now() % 97',
  'process.pid % 97',
  'randomInt(97)',
  'Number(process.env.OFFSET)',
  'Number(process.hrtime.bigint() % 97n)',
  '++loadedAt % 97',
  "(appendFileSync('notes', 'x'), readFileSync('notes').length)",
  "Number(execFileSync('sh', ['-c', 'echo $$'])) % 97",
  'await Promise.race([1, 2, 3].map((n) => sleep(Math.random() * 2, n)))',
  'lastResult % 97',
);

/** Ways to keep the value `v`, and the expression that reads it back in a task. */
const holder = fc.constantFrom(
  ['const held = v;', 'held'],
  ['let held = 0; held += v;', 'held'],
  ["const held = new Map(); held.set('v', [v]);", "held.get('v')[0]"],
  ['const held = new Scale(v);', 'held.of(1)'],
  ['const held = ((n) => () => n)(v);', 'held()'],
  [
    "const held = new Intl.NumberFormat('en', { minimumIntegerDigits: 1 + v % 9 });",
    'held.format(1).length',
  ],
  ['const held = hearth.broadcast({ v });', 'held.value.v'],
);

const withCapture = fc
  .tuple(impure, holder, fc.constantFrom('map', 'filter', 'flatMap'))
  .map(([value, [keep, read], operator]) => {
    const body = {
      map: `(x * 3 + ${read}) % 1000`,
      filter: `(x + ${read}) % 5 > 0`,
      flatMap: `x % 7 ? [x] : [x, ${read}]`,
    }[operator];
    return `{ const v = ${value}; ${keep} const f = (x) => ${body}; data = data.${operator}(f); plain = plain.${operator}(f); }`;
  });

const withoutCapture = fc.constantFrom(
  'data = data.cache();',
  'data = data.repartition(3);',
  'data = data.map((x) => [Math.random(), x]).sortByKey().map(([, x]) => x);',
  'data = data.map((x) => [randomInt(9), x]).groupByKey().flatMap(([, xs]) => xs);',
  'data = data.map((x) => [x, 1]).reduceByKey((a, b) => a + b).map(([x]) => x); plain = [...new Set(plain)];',
  'same(await data.collect(), plain);',
  'lastResult = await data.count(); same([lastResult], [plain.length]);',
  // The job moves on while the action runs.
  '{ let k = 1; const sums = data.map((x) => x + k).collect(); k = 2; same(await sums, plain.map((x) => x + 1)); }',
  '{ const sum = hearth.counter(); const both = data.map((x) => (sum.add(x), x)); await both.count(); await both.count(); same([sum.value], [plain.reduce((a, b) => a + b, 0)]); }',
  // These two can only be refused.
  '{ let next = 0; await refused(data.map(() => next++).collect()); }',
  '{ const all = []; await refused(data.foreach((x) => all.push(x))); await data.count(); same(all, []); }',
);

const loss = fc.nat(2).map((partition) => `data = data.mapPartitions(dyingOnce(${partition}));`);
const simple = fc.oneof(
  { arbitrary: withCapture, weight: 5 },
  { arbitrary: withoutCapture, weight: 8 },
  { arbitrary: loss, weight: 1 },
);
const statement = fc.oneof(
  { arbitrary: simple, weight: 4 },
  fc
    .tuple(impure, simple, simple)
    .map(([value, a, b]) => `if ((${value}) % 2) { ${a} } else { ${b} }`),
  fc
    .tuple(impure, withCapture)
    .map(([value, body]) => `for (let n = (${value}) % 3; n >= 0; n--) ${body}`),
);
const program = fc.array(statement, { minLength: 3, maxLength: 8 }).map(
  (statements) => `async (hearth) => {
    let plain = Array.from({ length: 200 }, (_, index) => index);
    let data = hearth.parallelize(plain, { partitions: 3 });
    let lastResult = 0;
    ${statements.join('\n    ')}
    same(await data.collect(), plain);
  }`,
);

const jobOf = (programs: string[]) => `
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

let loadedAt = Date.now();
class Scale {
  #by;
  constructor(by) { this.#by = by; }
  of(x) { return x * this.#by; }
}
const same = (got, wanted) => assert.deepEqual(got.toSorted(), wanted.toSorted());
const refused = (action) => assert.rejects(action, /job.ts:\\d+.*own copy/);
let losses = 0;
function dyingOnce(partition) {
  const mark = 'lost-' + Math.min(++losses, ${MOST_LOST_EXECUTORS});
  return (records, task) => {
    if (task.partition !== partition || existsSync(mark)) return records;
    writeFileSync(mark, '');
    process.kill(process.pid, 'SIGKILL');
  };
}

export default async function (hearth) {
  for (const program of [${programs.join(',\n')}]) {
    await program(hearth).catch((error) => { console.error(String(program)); throw error; });
    console.log('agrees');
  }
}`;

it('gives generated jobs the results of plain array code, or a clear error', async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  await Promise.all([1, 2].map((host) => cluster.startWorker({ host, cores: 1 })));
  const job = cluster.write('job.ts', jobOf(fc.sample(program, { seed: SEED, numRuns: PROGRAMS })));
  const words = ['submit', '--master', cluster.url, '--executor-memory', '128m', job];
  const { stdout, stderr } = await cluster.hearth(words, { OFFSET: '42' }).finished();
  expect(stdout, stderr).toBe('agrees\n'.repeat(PROGRAMS));
  expect(stderr).toContain('Lost executor');
});
