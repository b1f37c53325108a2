import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { commandLine } from '../../tests/support/processes.js';
import type { BenchContext } from '../row.js';
import { BenchCluster, type Daemons } from './bench-cluster.js';

const EXECUTOR_CLASS = 'org.apache.spark.executor.CoarseGrainedExecutorBackend';

export function jobFile(name: string): string {
  return fileURLToPath(new URL(`../jobs/${name}`, import.meta.url));
}

/** Runs a Spark application of bench/jobs/ until its executors are gone. Gives the words after its "done". */
export async function runApplication(
  cluster: BenchCluster,
  [name, ...args]: string[],
): Promise<string[]> {
  const { stdout, stderr } = await cluster.sparkSubmit([jobFile(name!), ...args]).finished();
  const [, words] = /^done (.+)$/m.exec(stdout) ?? [];
  if (!words) throw new Error(`The job failed:\n${stderr.slice(-2000)}`);
  await executorsGone(cluster);
  return words.split(' ');
}

export function executorsGone(cluster: BenchCluster): Promise<void> {
  const isExecutor = (pid: number): boolean => commandLine(pid).includes(EXECUTOR_CLASS);
  return cluster.poll('its executors are gone', () =>
    Promise.resolve(!cluster.pids().some(isExecutor)),
  );
}

/** A master and a worker that have run one application, from which Hearth's worker has made its class-data archive. */
export async function clusterAfter(
  application: string[],
  daemons: Daemons,
  context: BenchContext,
  settings: Record<string, string> = {},
): Promise<BenchCluster> {
  const cluster = new BenchCluster(daemons, context, {
    'spark.hearth.worker.cacheDir': join(context.folder, 'cache'),
    'spark.hearth.worker.classDataSharing.delay': '5s',
    ...settings,
  });
  try {
    await cluster.startMaster();
    const worker = await cluster.startWorker();
    await runApplication(cluster, application);
    if (daemons === 'hearth') await worker.printed(/class-data archive/);
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}
