// Loses an executor after some of a shuffle on random keys has been read, under each kind of action.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { Hearth } from 'hearth-cluster';

const COUNT = 5000;

export default async function (hearth: Hearth) {
  const shuffled = () =>
    hearth
      .range(COUNT, { partitions: 4 })
      .map((n) => {
        if (n === 0) writeFileSync('mapper', String(process.pid));
        return [Math.random(), n];
      })
      .sortByKey()
      .map(([, n]) => n);
  const dyingOnce = (mark: string) =>
    async function* (numbers: AsyncIterable<number>, { partition }: { partition: number }) {
      if (partition === 3 && !existsSync(mark)) {
        writeFileSync(mark, '');
        // This executor may have joined too late to hold any map output.
        process.kill(Number(readFileSync('mapper', 'utf8')), 'SIGKILL');
        process.kill(process.pid, 'SIGKILL');
      }
      yield* numbers;
    };
  const assertWhole = (values: unknown[]) =>
    assert.deepEqual([values.length, new Set(values).size], [COUNT, COUNT]);

  await shuffled().cache().mapPartitions(dyingOnce('saving')).saveAsTextFile('out');
  assertWhole(await hearth.textFile('out').collect());
  assertWhole(await shuffled().mapPartitions(dyingOnce('midway')).repartition(2).collect());
  await assert.rejects(
    shuffled().mapPartitions(dyingOnce('acting')).foreach(String),
    /foreach at random-keys.ts:\d+ cannot start again.*came out differently/,
  );
  console.log('no record was lost or repeated');
}
