import { runApplication } from '../master/application.js';
import { DurableCluster } from '../master/durable-cluster.js';
import { CORES_PER_WORKER, simulateWorker } from '../master/simulated-worker.js';
import { MANY_TEAMS, ONE_TEAM, type Teams } from '../master/teams.js';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { peakMegabytes, secondsTaken } from '../support/bench-cluster.js';

const WORKERS = 5000;
/** Past this, workers share connections, to stay within a usual limit on open files. */
const MAX_CONNECTIONS = 5000;
const WORKERS_PER_WAVE = 250;

/**
 * Each round fills the cluster with the teams' executors. One counts when it has been
 * stored, sent to its worker, reported as running, and announced to the driver.
 */
async function fleet(context: BenchContext, teams: Teams): Promise<Contender> {
  // In hundreds, so that the cores divide evenly among teams and zones.
  const workers = 100 * Math.ceil((WORKERS * context.scale) / 100);
  // Far shorter than the default, so that a master which falls behind does lose workers.
  const timeout = `${Math.max(8, Math.ceil(8 * context.scale))}s`;
  const cluster = new DurableCluster(context, {
    ...teams.settings,
    'spark.worker.timeout': timeout,
  });
  try {
    const master = await cluster.startMaster();
    const connections = Array.from({ length: Math.min(workers, MAX_CONNECTIONS) }, () =>
      cluster.connect(),
    );
    for (let first = 0; first < workers; first += WORKERS_PER_WAVE) {
      const wave = Array.from(
        { length: Math.min(WORKERS_PER_WAVE, workers - first) },
        (_, at) => first + at,
      );
      await Promise.all(
        wave.map((number) =>
          simulateWorker(connections[number % connections.length]!, number, teams.labelsOf(number)),
        ),
      );
    }
    const driver = cluster.connect();
    const measure = async (): Promise<number[]> => {
      const executors = workers * CORES_PER_WORKER;
      const each = executors / teams.applications.length;
      const cpuSeconds = (): Promise<number> => cluster.metric('process_cpu_seconds_total');
      const cpuBefore = await cpuSeconds();
      let finishers: (() => void)[] = [];
      const seconds = await secondsTaken(async () => {
        finishers = await Promise.all(
          teams.applications.map((wishes) => runApplication(driver, each, wishes)),
        );
      });
      const cpuMicroseconds = 1e6 * ((await cpuSeconds()) - cpuBefore);
      for (const finish of finishers) finish();
      await cluster.untilIdle();
      const lost = await cluster.metric('master_workers_lost_total');
      return [executors / seconds, cpuMicroseconds / executors, lost, peakMegabytes(master.pid)];
    };
    return { measure, stop: () => cluster.stop() };
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

function row(id: string, subject: string, teams: Teams): BenchRow {
  return {
    id,
    rounds: 5,
    measures: [
      {
        name: `${subject}: executors placed and acknowledged`,
        unit: '/s',
        better: 'higher',
      },
      { name: "The same: the master's CPU time for each", unit: 'µs', better: 'lower' },
      { name: 'The same: workers falsely lost', unit: '', better: 'lower' },
      {
        name: "The same: the master's peak memory",
        unit: 'MB',
        better: 'lower',
      },
    ],
    hearth: (context) => fleet(context, teams),
  };
}

export const master = [
  row('master', 'Master with 5,000 simulated workers, durable store on', ONE_TEAM),
  row('master-queues', 'That master with 200 queues, and labels in use', MANY_TEAMS),
];
