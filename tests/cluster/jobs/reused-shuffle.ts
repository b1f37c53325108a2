// reused-shuffle.ts GATE: reads one shuffle twice, the second time once the file GATE exists. Each
// run of a map task gives another value, so the two lines are equal only if none ran again.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { Hearth } from 'hearth-cluster';

export default async function (hearth: Hearth, [gate]: string[]) {
  const shuffled = hearth
    .range(2, { partitions: 2 })
    .map((number) => [number, randomUUID()] as [number, string])
    .reduceByKey((first) => first, { partitions: 2 });
  const print = async () => console.log(`values ${(await shuffled.collect()).sort().join()}`);
  await print();
  while (!existsSync(gate!)) await delay(20);
  await print();
}
