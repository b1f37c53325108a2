// Times a job of many empty tasks, many jobs of one, and tasks that sleep 20 ms.
import assert from 'node:assert/strict';
import type { Hearth } from 'hearth-cluster';
import { secondsFor, takeTurns } from './take-turns.js';

export default async function emptyTasks(hearth: Hearth, args: string[]): Promise<void> {
  const [tasks, jobs, sleepers] = args.map(Number) as [number, number, number];
  const wide = hearth.range(tasks, { partitions: tasks });
  const single = hearth.range(1, { partitions: 1 });
  const sleeping = hearth
    .range(sleepers, { partitions: sleepers })
    .map(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20));
  await takeTurns(hearth, async () => {
    const wideSeconds = await secondsFor(async () => assert.equal(await wide.count(), tasks));
    const singleSeconds = await secondsFor(async () => {
      for (let job = 0; job < jobs; job++) assert.equal(await single.count(), 1);
    });
    const sleptSeconds = await secondsFor(async () =>
      assert.equal(await sleeping.count(), sleepers),
    );
    return [tasks / wideSeconds, (1000 * singleSeconds) / jobs, sleepers / sleptSeconds];
  });
}
