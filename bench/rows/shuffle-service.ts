import type { Address } from '../../common/net/address.js';
import type { BenchContext, BenchRow, Contender, Measure } from '../row.js';
import { BenchCluster, type Daemons } from '../support/bench-cluster.js';
import { CountingClient } from '../support/counting-client.js';
import { MapOutput, type Shape } from '../support/map-output.js';

interface Workload extends Shape {
  /** The measure, from blocks a second. */
  value: (blocksPerSecond: number) => number;
}

const REDUCERS = 4;
const ROUND_MS = 2000;
/** Long enough for the JVM's compiler to finish. */
const WARM_UP_MS = 10_000;

/** Each request is one reducer's: one block from every map's file. Returns blocks a second. */
async function readFor(durationMs: number, address: Address, output: MapOutput): Promise<number> {
  const workload = output.shape;
  const mapIds = Array.from({ length: workload.maps }, (_, mapId) => mapId);
  const startMs = performance.now();
  let requests = 0;
  const reduce = async (): Promise<void> => {
    const client = await CountingClient.connect(address);
    try {
      while (performance.now() - startMs < durationMs)
        await output.fetch(client, requests++ % workload.partitions, mapIds);
    } finally {
      client.close();
    }
  };
  await Promise.all(Array.from({ length: REDUCERS }, reduce));
  return (requests * workload.maps * 1000) / (performance.now() - startMs);
}

async function start(
  daemons: Daemons,
  context: BenchContext,
  workload: Workload,
): Promise<Contender> {
  const cluster = new BenchCluster(daemons, context);
  const address = { host: cluster.host, port: cluster.shufflePort };
  const output = new MapOutput(context.folder, workload);
  try {
    await cluster.startShuffleService();
    await output.register(address);
    await readFor(WARM_UP_MS * Math.min(1, context.scale), address, output);
  } catch (error) {
    await cluster.stop();
    throw error;
  }
  return {
    measure: async () => [workload.value(await readFor(ROUND_MS * context.scale, address, output))],
    stop: () => cluster.stop(),
  };
}

function row(id: string, measure: Measure, workload: Workload): BenchRow {
  return {
    id,
    rounds: 5,
    measures: [measure],
    hearth: (context) => start('hearth', context, workload),
    spark: (context) => start('spark', context, workload),
  };
}

export const smallBlocks = row(
  'shuffle-small',
  { name: 'Shuffle service, warm 8 KB blocks', unit: 'blocks/s', better: 'higher' },
  { blockBytes: 8 * 1024, maps: 100, partitions: 200, value: (rate) => rate },
);

const LARGE_BYTES = 4 * 1024 * 1024;

export const largeBlocks = row(
  'shuffle-large',
  { name: 'Shuffle service, warm 4 MB blocks', unit: 'GB/s', better: 'higher' },
  { blockBytes: LARGE_BYTES, maps: 8, partitions: 8, value: (rate) => (rate * LARGE_BYTES) / 1e9 },
);
