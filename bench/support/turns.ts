import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BenchContext, Contender } from '../row.js';
import { BenchCluster, type Daemons } from './bench-cluster.js';

/**
 * A job of bench/jobs/ on a master and a two-core worker: NAME.ts on Hearth's, NAME.py on Spark's.
 * For each line in the named pipe `turns` it prints "turn N:" and its figures; spark-submit does not
 * pass standard input on to Python. The first turn warms up.
 */
export async function jobInTurns(
  daemons: Daemons,
  context: BenchContext,
  name: string,
  args: string[],
): Promise<Contender> {
  const cluster = new BenchCluster(daemons, context, { 'spark.ui.enabled': 'false' });
  const extension = { hearth: '.ts', spark: '.py' }[daemons];
  const file = fileURLToPath(new URL(`../jobs/${name}${extension}`, import.meta.url));
  const pipe = join(context.folder, 'turns');
  execFileSync('mkfifo', [pipe]);
  // Opened for reading too, so as not to wait for the job.
  const turns = openSync(pipe, 'r+');
  const stop = (): Promise<void> => cluster.stop().finally(() => closeSync(turns));
  try {
    await cluster.startMaster();
    await cluster.startWorker();
    const driver =
      daemons === 'hearth'
        ? cluster.hearth(['submit', '--master', cluster.url, file, ...args])
        : cluster.sparkSubmit([file, ...args]);
    let turn = 0;
    const measure = async (): Promise<number[]> => {
      writeSync(turns, '\n');
      const [, figures] = await driver.printed(new RegExp(`turn ${turn++}: (.+)\n`));
      return figures!.split(' ').map(Number);
    };
    await measure();
    return { measure, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
