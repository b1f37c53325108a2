// gated-sum.ts FOLDER TASKS [UNGATED]: a shuffle that goes on only as files appear in FOLDER.
// Each map task notes its start in `tasks`. Those after the first UNGATED then wait for `print`
// and `finish`, and the driver waits for `exit`.
import { appendFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Hearth } from 'hearth-cluster';

export default async function (hearth: Hearth, [folder, tasks, ungated = '0']: string[]) {
  const gate = async (name: string) => {
    while (!existsSync(join(folder!, name))) await delay(20);
  };
  const sums = await hearth
    .range(1000, { partitions: Number(tasks) })
    .mapPartitions(async (numbers, { partition, host }) => {
      appendFileSync(join(folder!, 'tasks'), `${partition} ${host} ${process.pid}\n`);
      if (partition < Number(ungated)) return numbers;
      console.log('first <b>line</b>');
      await gate('print');
      console.log('second line');
      await gate('finish');
      return numbers;
    })
    .map((number) => [number % 2, number])
    .reduceByKey((a, b) => a + b, { partitions: 2 })
    .collect();
  console.log(JSON.stringify(sums.sort()));
  await gate('exit');
}
