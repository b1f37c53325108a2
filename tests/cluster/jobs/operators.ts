// Checks each operator against plain JavaScript.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import type { Hearth } from 'hearth-cluster';

const inOrder = <T>(values: T[]) => values.map((value) => JSON.stringify(value)).sort();
const sameRecords = <T>(actual: T[], expected: T[]) =>
  assert.deepEqual(inOrder(actual), inOrder(expected));

export default async function (hearth: Hearth, [output]: string[]) {
  console.log('the job says this once');
  const plain = Array.from({ length: 3000 }, (_, index) => index);
  const numbers = hearth.parallelize(plain, { partitions: 5 });

  const tripled = numbers.filter((n) => n % 2 === 0).flatMap((n) => new Set([n, n + 0.5, -1]));
  assert.equal(await tripled.count(), 4500);
  assert.deepEqual(await numbers.take(700), plain.slice(0, 700));
  assert.equal(await numbers.reduce((a, b) => a + b), (3000 * 2999) / 2);
  await assert.rejects(hearth.range(0).reduce(Math.max), /at least one record/);

  const byDigit = numbers.map((n) => [[n % 10, 'digit'], n]);
  const groups = plain.slice(0, 10).map((digit) => plain.filter((n) => n % 10 === digit));
  sameRecords(
    await byDigit.groupByKey({ partitions: 3 }).collect(),
    groups.map((group, digit) => [[digit, 'digit'], group]),
  );
  const greatest = byDigit.reduceByKey((a, b) => Math.max(a, b)).map(([[digit], n]) => [digit, n]);
  const names = hearth.parallelize<[number, string]>([
    [1, 'one'],
    [1, 'uno'],
    [11, 'none'],
  ]);
  sameRecords(await greatest.join(names).collect(), [
    [1, [2991, 'one']],
    [1, [2991, 'uno']],
  ]);

  const scrambled = numbers.map((n) => [(n * 7) % 3000, null]);
  const sorted = (descending: boolean) => scrambled.sortByKey({ descending }).map(([n]) => n);
  assert.deepEqual(await Promise.all([sorted(false).collect(), sorted(true).collect()]), [
    plain,
    plain.toReversed(),
  ]);

  // The same records in another order, as a rerun may meet them, go to the same partitions.
  const spread = (values: number[]) =>
    hearth
      .parallelize(values, { partitions: 1 })
      .repartition(3)
      .mapPartitions(async (records) => {
        const all = [];
        for await (const record of records) all.push(record);
        return [all];
      })
      .collect();
  const parts = await spread(plain);
  assert.deepEqual(
    parts.map((part) => part.length),
    [1000, 1000, 1000],
  );
  sameRecords(parts.flat(), plain);
  assert.deepEqual(await spread(plain.toReversed()), parts);

  const piped = numbers.pipe('sed "s/$/$MARK/"', { env: { MARK: '!' } });
  assert.deepEqual(
    await piped.collect(),
    plain.map((n) => `${n}!`),
  );
  const endless = hearth.range(2 ** 50, { partitions: 1 });
  assert.deepEqual(await endless.pipe(['head', '-n', '2']).collect(), ['0', '1']);
  assert.deepEqual(await endless.pipe('cat').take(1), ['0']);

  const drawn = numbers.map(() => Math.random()).cache();
  const first = await drawn.collect();
  assert.deepEqual(await drawn.collect(), first);
  assert.notDeepEqual(await drawn.uncache().collect(), first);

  const secret = hearth.broadcast(new Map([['drawn', Math.random()]]));
  assert.deepEqual(await numbers.map(() => secret.value).take(1), [secret.value]);
  const boxes = hearth.parallelize([{ n: 1 }], { partitions: 1 }).map((box) => ++box.n);
  assert.deepEqual([await boxes.collect(), await boxes.collect()], [[2], [2]]);

  const met = hearth
    .range(2, { partitions: 2 })
    .mapPartitions(async (_, task) => [await task.barrier(`from ${task.partition}`)], {
      barrier: true,
    });
  assert.deepEqual(await met.collect(), new Array(2).fill(['from 0', 'from 1']));

  const shared = hearth.range(1).map(() => readFileSync(hearth.filePath('note.txt'), 'utf8'));
  assert.deepEqual(await shared.collect(), ['a note']);

  await hearth.parallelize(['text', { n: 1n }], { partitions: 2 }).saveAsTextFile(output!);
  await assert.rejects(numbers.saveAsTextFile(output!), /not empty/);
  assert.deepEqual(readdirSync(output!), ['_SUCCESS', 'part-00000', 'part-00001']);
  assert.deepEqual(await hearth.textFile(output!).collect(), ['text', '{"n":"1"}']);

  const large = hearth.range(1).map(() => 'x'.repeat(9_000_000));
  assert.equal((await large.collect())[0]!.length, 9_000_000);
  await hearth
    .range(1)
    .map(() => console.log('a task says this once'))
    .count();
  console.log('all operators agree');
}
