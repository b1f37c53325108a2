import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BenchContext, BenchRow, Contender, Measure } from '../row.js';
import { clusterAfter, executorsGone, jobFile, runApplication } from '../support/applications.js';
import type { BenchCluster, Daemons, MasterJson } from '../support/bench-cluster.js';

type Listed = { id: string; starttime: number }[];

const APPLICATION = ['first-task.py'];
const SPARES = { 'spark.hearth.worker.spareExecutors.enabled': 'true' };
const SPARE_STARTS = 'spark_executor_starts_total{start="spare"}';
const EXECUTORS_PER_ROUND = 3;

async function secondsToFirstTask(cluster: BenchCluster): Promise<number> {
  const [id, doneAtMs] = await runApplication(cluster, APPLICATION);
  const state = (await cluster.state()) as MasterJson &
    Record<'activeapps' | 'completedapps', Listed>;
  const listed = [...state.activeapps, ...state.completedapps].find((each) => each.id === id)!;
  return (Number(doneAtMs) - listed.starttime) / 1000;
}

/** With the second for which Spark's driver, by default, lets a backlog stand before it asks. */
async function secondsFromBacklog(
  cluster: BenchCluster,
  folder: string,
  settled: () => Promise<void>,
): Promise<number> {
  const go = join(folder, 'go');
  rmSync(go, { force: true });
  const driver = cluster.sparkSubmit([jobFile('backlog.py')]);
  await driver.printed(/^idle$/m);
  await executorsGone(cluster);
  await settled();
  writeFileSync(go, '');
  const [, seconds] = await driver.printed(/^done (.+)\n/m);
  await driver.finished();
  await executorsGone(cluster);
  return Number(seconds);
}

async function workersMetric(cluster: BenchCluster, name: string): Promise<number> {
  const text = await (await fetch(`http://${cluster.host}:8081/metrics`)).text();
  const line = text.split('\n').find((each) => each.startsWith(`hearth_worker_${name} `));
  return Number(line?.split(' ')[1]);
}

async function start(
  daemons: Daemons,
  context: BenchContext,
  hasSpares = false,
): Promise<Contender> {
  const cluster = await clusterAfter(APPLICATION, daemons, context, hasSpares ? SPARES : {});
  // A rehearsal would also take processors from whichever cluster is measured next.
  const settled = async (): Promise<void> => {
    if (!hasSpares) return;
    await cluster.poll(
      'a spare is ready',
      async () => (await workersMetric(cluster, 'spares_ready')) > 0,
    );
  };
  const measure = async (): Promise<number[]> => {
    const before = hasSpares ? await workersMetric(cluster, SPARE_STARTS) : 0;
    const fromRegistration = await secondsToFirstTask(cluster);
    await settled();
    const fromBacklog = await secondsFromBacklog(cluster, context.folder, settled);
    await settled();
    if (hasSpares && (await workersMetric(cluster, SPARE_STARTS)) !== before + EXECUTORS_PER_ROUND)
      throw new Error('An executor did not start from a spare.');
    return [fromRegistration, fromBacklog];
  };
  if (hasSpares) {
    // The first spare is older than the archive, so one more application uses it up.
    await settled();
    await runApplication(cluster, APPLICATION);
    await settled();
  }
  return { measure, stop: () => cluster.stop() };
}

async function startHearth(context: BenchContext): Promise<Contender> {
  const within = (name: string): BenchContext => ({
    ...context,
    folder: join(context.folder, name),
  });
  const sides = [
    await start('hearth', within('spares'), true),
    await start('hearth', within('archive')),
  ];
  return {
    measure: async () => [...(await sides[0]!.measure()), ...(await sides[1]!.measure())],
    stop: async () => void (await Promise.all(sides.map((side) => side.stop()))),
  };
}

async function startSpark(context: BenchContext): Promise<Contender> {
  const spark = await start('spark', context);
  return {
    measure: () => spark.measure().then((seconds) => [...seconds, ...seconds]),
    stop: () => spark.stop(),
  };
}

function measuresWith(aid: string): Measure[] {
  return ['Registration', 'A backlog at zero executors'].map((from) => ({
    name: `${from} to first task done, with ${aid}`,
    unit: 's',
    better: 'lower',
  }));
}

export const firstTask: BenchRow = {
  id: 'first-task',
  needsSpark: true,
  measures: [...measuresWith('a spare executor'), ...measuresWith('only the class-data archive')],
  hearth: startHearth,
  spark: startSpark,
};
