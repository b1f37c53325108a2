import { describe, expect, it } from 'vitest';
import { encodeRecord } from '../shuffle/record-writer.js';
import type { Job } from './hearth.js';
import type { JobRequest } from './job-runner.js';
import { planJob } from './testing/plan-job.js';

/** Runs a job against a driver whose every task answers with its stage's id. */
async function drive(job: Job | string) {
  const requests: JobRequest[] = [];
  const warnings = await planJob(job, async (request) => {
    requests.push(request);
    return request.partitions.map(() => encodeRecord(request.stage.id));
  });
  return { requests, warnings };
}

describe('a function that changes what it captures', () => {
  const job = (body: string) => `async (hearth) => { const data = hearth.range(9); ${body} }`;

  it.each([
    'let n = 0; await data.map((x) => { n += x; }).count(); console.log(n);',
    'const all = []; await data.foreach((x) => all.push(x)); return all.length;',
    'const by = {}; await data.foreach((x) => { by[x] = 1; }); return Object.keys(by);',
    'const by = new Map(); const note = (x) => { by.set(x, 1); }; await data.foreach((x) => note(x)); by.size;',
    'let n = 0; return data.map((x) => { n += x; }).count().then(() => n);',
    'const stats = new (class { n = 0; add(x) { this.n += x; } })(); await data.foreach((x) => stats.add(x)); stats.n;',
    'const groups = {}; await data.foreach((x) => { groups[x].push(x); }); groups.a;',
  ])('is refused if the job reads that afterwards: %s', async (body) => {
    await expect(drive(job(body))).rejects.toThrow(/reads afterwards.*hearth.counter/);
  });

  it.each([
    'let id = 0; await data.map((x) => [id++, x]).count();',
    'const seen = new Set(); await data.filter((x) => !seen.has(x) && seen.add(x)).count();',
    'let sum = 0; await data.map((x) => { sum = sum + x; return sum; }).count();',
    'let last = 0; await data.map((x) => { const step = x - last; last = x; return step; }).count();',
    'let first = true; await data.filter(() => { if (first) { first = false; return false; } return true; }).count();',
    'const seen = {}; await data.filter((x) => (seen[x] ? false : (seen[x] = true))).count();',
  ])('is refused if records would depend on each other: %s', async (body) => {
    await expect(drive(job(body))).rejects.toThrow(/from record to record.*mapPartitions/);
    await drive(job(body).replace('range(9)', 'range(9, { partitions: 1 })'));
  });

  it.each([
    'let model; await data.map((x) => (model ??= [1])[x]).count();',
    'const memo = new Map(); await data.map((x) => { if (!memo.has(x)) memo.set(x, 1); return memo.get(x); }).count();',
    'let n = 0; await data.map((x) => { if (++n % 9 === 0) console.log(n); return x; }).count();',
    'const bad = hearth.counter(); await data.foreach(() => { bad.add(1); }); bad.value;',
    'const bad = hearth.counter(); await data.filter((x) => x || bad.add()).count(); bad.value;',
    'let model; const get = () => { if (!model) model = [1]; return model; }; await data.map((x) => get()[x]).count(); get();',
    'let model; const get = () => { if (model) return model; model = [1]; return model; }; await data.map((x) => get()[x]).count();',
    'let ready = false; await data.map((x) => { if (!ready) { console.log(); ready = true; } return x; }).count();',
    'let scratch; await data.map((x) => { scratch = x * 2; return scratch; }).count();',
    'const store = { add(x) { console.log(x); }, list: [] }; await data.foreach((x) => { store.add(x); }); store.list;',
    'const tally = new Int32Array(9); await data.map((x) => { tally.fill(0); tally[x]++; return tally[0]; }).count();',
    'let i; await data.map((x) => { for (i = 0; i < x; i++); return i; }).count();',
  ])('may keep a memo, report progress or add to a counter: %s', async (body) => {
    expect((await drive(job(body))).warnings).toEqual([]);
  });

  it('is refused a broadcast that the job has changed', async () => {
    const body =
      'const b = hearth.broadcast([1]); b.value.push(2); await data.map(() => b.value).count();';
    await expect(drive(job(body))).rejects.toThrow('changed the value of a broadcast');
  });

  it('warns of a variable that the job changes before the action', async () => {
    const { warnings } = await drive(
      job('let k = 1; const some = data.map((x) => x * k); k = 2; await some.count();'),
    );
    expect(warnings).toEqual([expect.stringContaining('"k" has changed since map')]);
  });
});

describe('planning', () => {
  it('cuts stages at shuffles, and reuses them across actions', async () => {
    const { requests } = await drive(async (hearth) => {
      const left = hearth.parallelize([[1, 2] as const]).reduceByKey(Math.max, { partitions: 5 });
      const joined = left.join(hearth.parallelize([[1, 3] as const]));
      await Promise.all([joined.count(), joined.count()]);
      await left.cache().count({ pool: 'quick' });
    });
    const [first, second, third] = requests.map(({ stage }) => stage);
    expect(
      first!.parents.map((stage) => [stage.partitionCount, stage.shuffle!.partitionCount]),
    ).toEqual([
      [5, 5],
      [3, 5],
    ]);
    expect(second!.parents[0]).toBe(first!.parents[0]);
    expect(third!.parents[0]).toBe(first!.parents[0]!.parents[0]);
    expect(third!.cachedDatasetIds).toEqual([0]);
    expect(requests[2]!.pool).toBe('quick');
  });

  it('settles preferred hosts before the scheduler sees the stage', async () => {
    const { requests } = await drive(async (hearth) => {
      const numbers = hearth.range(2);
      await numbers
        .preferHosts((partition) => [`host-${partition}`])
        .map(String)
        .count();
      await expect(numbers.preferHosts(() => 'host' as never).count()).rejects.toThrow('an array');
    });
    expect(requests.map(({ stage }) => stage.preferredHosts!(1))).toEqual([['host-1']]);
  });

  it('takes from more and more partitions, until it has enough', async () => {
    const { requests } = await drive((hearth) => hearth.range(9, { partitions: 100 }).take(6));
    expect(requests.map(({ partitions }) => partitions.length)).toEqual([1, 4, 16]);
  });

  it('refuses unusable arguments where they are written', async () => {
    await drive((hearth) => {
      expect(() => hearth.range(1).repartition(0)).toThrow('from 1 to 1000000');
      expect(() => hearth.range(1).map(((_: 0, index: 0) => index) as never)).toThrow('no index');
      for (const options of [false, { ascending: false }])
        expect(() => hearth.parallelize([[1, 1] as const]).sortByKey(options as never)).toThrow(
          'descending',
        );
      expect(() => hearth.range(NaN)).toThrow('whole number');
      expect(() => hearth.textFile(undefined as never)).toThrow('needs a path');
      expect(() => hearth.range(1).filter(async () => false)).toThrow('Use mapPartitions');
    });
  });
});
