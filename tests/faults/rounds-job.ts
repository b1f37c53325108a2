// rounds-job.ts STOP_FILE: one shuffle after another, each printed, until the file exists.
import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { Hearth } from 'hearth-cluster';

export default async function (hearth: Hearth, [stopFile]: string[]) {
  for (let round = 0; !existsSync(stopFile!); round++) {
    const sums = await hearth
      .range(1000, { partitions: 4 })
      .mapPartitions(async (numbers) => {
        await delay(100);
        return numbers;
      })
      .map((number) => [number % 2, number + round])
      .reduceByKey((a, b) => a + b, { partitions: 2 })
      .collect();
    console.log(JSON.stringify(sums.sort()));
  }
}
