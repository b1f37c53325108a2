import type { BenchContext, BenchRow, Contender } from '../row.js';
import { clusterAfter, runApplication } from '../support/applications.js';
import type { Daemons } from '../support/bench-cluster.js';

const ROWS = 8_000_000;
const WARM_UP_ROWS = 10_000;

/** Two executors, with every block of the other's fetched through the shuffle service. */
const SETTINGS = {
  'spark.ui.enabled': 'false',
  'spark.shuffle.service.enabled': 'true',
  'spark.shuffle.readHostLocalDisk': 'false',
  'spark.sql.autoBroadcastJoinThreshold': '-1',
  'spark.executor.cores': '1',
};

function joinOf(rows: number): string[] {
  return ['sql-shuffle.py', String(Math.round(rows))];
}

/** A new application each round, as one set of JVMs would carry its compiler's luck into them all. */
async function start(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const cluster = await clusterAfter(joinOf(WARM_UP_ROWS), daemons, context, SETTINGS);
  const measure = async (): Promise<number[]> => {
    const submittedAtMs = Date.now();
    const words = await runApplication(cluster, joinOf(ROWS * context.scale));
    const [firstAtMs, secondAtMs] = words.map(Number) as [number, number];
    return [(firstAtMs - submittedAtMs) / 1000, (secondAtMs - firstAtMs) / 1000];
  };
  return { measure, stop: () => cluster.stop() };
}

export const sparkSql: BenchRow = {
  id: 'spark-sql',
  needsSpark: true,
  measures: [
    'A Spark SQL join with a large shuffle: submission to result',
    'The same: the join again, in that application',
  ].map((name) => ({ name, unit: 's', better: 'lower' })),
  hearth: (context) => start('hearth', context),
  spark: (context) => start('spark', context),
};
