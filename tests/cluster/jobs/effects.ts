// What a job and its tasks do to the world: each thing once, and whole.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Hearth } from 'hearth-cluster';

export const settings = { 'spark.task.maxFailures': 2 };

fs.appendFileSync('done.txt', 'loaded\n');

export default async function (hearth: Hearth) {
  const numbers = hearth.range(100, { partitions: 4 });
  const read = (folder: string) => hearth.textFile(folder).collect();

  fs.rmSync('out', { recursive: true, force: true });
  await numbers.saveAsTextFile('out');
  fs.appendFileSync('done.txt', `${await numbers.repartition(3).count()}\n`);
  assert.equal(fs.readFileSync('done.txt', 'utf8'), 'loaded\n100\n');

  const broken = numbers.map((n) => (n === 99 ? assert.fail('broken') : n));
  await assert.rejects(broken.saveAsTextFile('out', { overwrite: true }), /broken/);
  assert.equal((await read('out')).length, 100);
  const few = hearth.textFile('out', { partitions: 1 }).filter((line) => Number(line) < 2);
  await few.saveAsTextFile('out', { overwrite: true });
  assert.deepEqual(await read('out'), ['0', '1']);
  assert.deepEqual(
    fs.readdirSync('out').filter((name) => !/^part-0000[01]$/.test(name)),
    ['_SUCCESS'],
  );
  await assert.rejects(few.count(), /out.* since the job first read it/);
  await assert.rejects(numbers.saveAsTextFile('.', { overwrite: true }), /is no job's output/);

  // The first attempt at each partition fails after it has counted, and the sort samples first.
  const odd = hearth.counter();
  const sorted = numbers
    .map((n) => (odd.add(n % 2), [n, n]))
    .mapPartitions(async function* (pairs, { attempt }) {
      yield* pairs;
      if (attempt === 0) throw new Error('once');
    })
    .sortByKey();
  await Promise.all([sorted.count(), sorted.take(1)]);
  assert.equal(odd.value, 50);

  const [sent, overlapping] = [hearth.counter(), hearth.counter()];
  const calls = { open: new Set<number>() };
  const send = async (n: number) => {
    calls.open.add(n);
    assert.ok(calls.open.size <= 3);
    if (calls.open.size === 3) overlapping.add();
    await sleep(1);
    calls.open.delete(n);
    sent.add();
  };
  await numbers.foreach(send, { concurrency: 3 });
  assert.deepEqual([sent.value, overlapping.value > 0], [100, true]);
  await assert.rejects(numbers.map((n) => send(n)).count(), /promise.*Use foreach/);
  await assert.rejects(numbers.map((n) => void sleep(n)).count(), /promise.*Use foreach/);

  class Account {
    #balance = 1;
    balance = () => this.#balance;
  }
  const accounts = numbers.map(() => new Account()).cache();
  await assert.rejects(accounts.count(), /cache at effects.ts:\d+: .*private fields/);

  const lines = Array.from({ length: 30_000 }, (_, n) =>
    n === 25_000 ? '1 {' : n % 3 ? '1 2' : '',
  );
  fs.writeFileSync('lines.txt', lines.join('\r\n'));
  const words = hearth
    .textFile('lines.txt', { partitions: 3 })
    .filter(Boolean)
    .flatMap((line) => line.split(' '));
  await assert.rejects(words.map((word) => JSON.parse(word)).count(), /lines.txt:25001\)/);
  await assert.rejects(
    words.foreach(async (word) => JSON.parse(word)),
    /lines.txt:25001\)/,
  );

  fs.writeFileSync('latin.txt', Buffer.from('a\ncaf\xe9 \x80\n', 'latin1'));
  await Promise.all([read('latin.txt'), read('latin.txt')]);
  const decoded = hearth.textFile('latin.txt', { encoding: 'windows-1252' });
  assert.deepEqual(await decoded.collect(), ['a', 'café €']);

  // More than an executor's heap holds.
  const large = await hearth
    .range(120, { partitions: 30 })
    .map((n) => String(n).padEnd(1e6))
    .collect();
  assert.equal(await numbers.map((n) => n + 1).count(), large.length - 20);
  console.log('each effect happened once');
}
