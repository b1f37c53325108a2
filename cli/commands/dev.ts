import { once } from 'node:events';
import { join } from 'node:path';
import { Command } from 'commander';
import { confEntry } from '../../common/config/load.js';
import { integer } from '../../common/config/value-types.js';
import { plural } from '../../common/format.js';
import { withLocalCluster } from '../local-cluster.js';
import { collect, parseFlag, parseOptions } from '../options.js';

const WORKER_COUNT = integer({ min: 1, max: 64 });

export function run(words: string[]): Promise<number> {
  const command = new Command('hearth dev')
    .description(
      'Run a master, workers and a shuffle service on loopback until Ctrl-C. No configuration file is read.',
    )
    .option('--workers <count>', 'how many workers', '2')
    .option('--cores <count>', "each worker's cores (default: an equal share of this machine's)")
    .option(
      '--memory <size>',
      "each worker's memory (default: an equal share of half this machine's)",
    )
    .option('--any-ports', 'use free ports instead of 7077, 8080, 6066 and 7337')
    .option('--conf <key=value>', 'give every daemon a setting; may be repeated', collect);
  const { conf = [], ...options } = parseOptions<{
    workers: string;
    cores?: string;
    memory?: string;
    anyPorts?: boolean;
  }>(command, words);
  const workers = parseFlag('--workers', options.workers, WORKER_COUNT);
  const properties = Object.fromEntries(conf.map(confEntry).map(({ key, value }) => [key, value]));

  return withLocalCluster({ ...options, workers, properties }, async (cluster, interrupted) => {
    const places = { ...cluster.urls, logs: join(cluster.folder, 'logs') };
    console.log(`Hearth is running with ${plural(workers, 'worker')}.\n`);
    for (const [label, url] of Object.entries(places)) console.log(`  ${label.padEnd(17)}${url}`);
    console.log(
      `\nRun a job:  hearth submit --master ${cluster.urls['master']} job.ts\nStop:       Ctrl-C`,
    );
    await once(interrupted, 'abort');
    return 0;
  });
}
