import type { BenchContext, BenchRow, Contender } from '../row.js';
import { clusterAfter, runApplication } from '../support/applications.js';
import type { BenchCluster, Daemons, MasterJson } from '../support/bench-cluster.js';

type Listed = { id: string; starttime: number }[];

const APPLICATION = ['first-task.py'];

async function secondsToFirstTask(cluster: BenchCluster): Promise<number> {
  const [id, doneAtMs] = await runApplication(cluster, APPLICATION);
  const state = (await cluster.state()) as MasterJson &
    Record<'activeapps' | 'completedapps', Listed>;
  const listed = [...state.activeapps, ...state.completedapps].find((each) => each.id === id)!;
  return (Number(doneAtMs) - listed.starttime) / 1000;
}

async function start(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const cluster = await clusterAfter(APPLICATION, daemons, context);
  return { measure: async () => [await secondsToFirstTask(cluster)], stop: () => cluster.stop() };
}

export const firstTask: BenchRow = {
  id: 'first-task',
  needsSpark: true,
  measures: [
    {
      name: 'A stock Spark application: registration to first task done',
      unit: 's',
      better: 'lower',
      targetRatio: 1.3,
    },
  ],
  hearth: (context) => start('hearth', context),
  spark: (context) => start('spark', context),
};
