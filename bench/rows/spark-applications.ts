import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { clusterAfter, jobFile } from '../support/applications.js';
import { type Daemons, secondsTaken } from '../support/bench-cluster.js';

const APPLICATIONS = 40;
const DRIVERS = 2;
const JOB = 'short-applications.py';

/**
 * Two drivers each run applications in a row. A new JVM for each would take half of this machine,
 * where in real use it runs on a client's, whatever the cluster manager.
 */
async function start(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const go = join(context.folder, 'go');
  writeFileSync(go, '');
  const settings = { 'spark.ui.enabled': 'false', 'spark.cores.max': '1' };
  const cluster = await clusterAfter([JOB, '1'], daemons, context, settings);
  const each = String(Math.ceil((APPLICATIONS * context.scale) / DRIVERS));
  const measure = async (): Promise<number[]> => {
    rmSync(go);
    const drivers = Array.from({ length: DRIVERS }, () =>
      cluster.sparkSubmit([jobFile(JOB), each]),
    );
    await Promise.all(drivers.map((driver) => driver.printed(/^ready$/m)));
    const seconds = await secondsTaken(async () => {
      writeFileSync(go, '');
      for (const { code, stderr } of await Promise.all(drivers.map((driver) => driver.finished())))
        if (code !== 0) throw new Error(`A driver failed:\n${stderr.slice(-2000)}`);
    });
    return [seconds];
  };
  return { measure, stop: () => cluster.stop() };
}

export const sparkApplications: BenchRow = {
  id: 'spark-applications',
  needsSpark: true,
  rounds: 1,
  measures: [{ name: '40 short applications, until all are done', unit: 's', better: 'lower' }],
  hearth: (context) => start('hearth', context),
  spark: (context) => start('spark', context),
};
