import { setTimeout as delay } from 'node:timers/promises';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import {
  BenchCluster,
  type Daemons,
  residentMegabytes,
  secondsTaken,
} from '../support/bench-cluster.js';

const IDLE_MS = 15_000;

/** Starts the three daemons one after another. Memory counts every process that they keep. */
function contender(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const cluster = new BenchCluster(daemons, context);
  const measure = async (): Promise<number[]> => {
    const seconds = await secondsTaken(async () => {
      await cluster.startMaster();
      await cluster.startWorker();
      await cluster.startShuffleService();
    });
    await delay(IDLE_MS);
    const megabytes = cluster.pids().reduce((sum, pid) => sum + residentMegabytes(pid), 0);
    await cluster.stop();
    return [seconds, megabytes];
  };
  return Promise.resolve({ measure, stop: () => cluster.stop() });
}

export const daemons: BenchRow = {
  id: 'daemons',
  measures: [
    {
      name: 'Master, worker and shuffle service: start until serving, summed',
      unit: 's',
      better: 'lower',
    },
    { name: 'Their idle memory, summed', unit: 'MB', better: 'lower' },
  ],
  hearth: (context) => contender('hearth', context),
  spark: (context) => contender('spark', context),
};
