import { closeSync, openSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import koffi from 'koffi';
import type { Address } from '../../common/net/address.js';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { BenchCluster, type Daemons, type MasterJson } from '../support/bench-cluster.js';
import { CountingClient } from '../support/counting-client.js';
import { MapOutput } from '../support/map-output.js';

const SHAPE = { blockBytes: 32 * 1024, maps: 100, partitions: 200 };
const BLOCKS_PER_REQUEST = 10;
const ROUND_MS = 4000;
const WARM_UP_MS = 10_000;
const POSIX_FADV_DONTNEED = 4;

/** Only these files, which needs no privilege and spares the daemons' own code. */
function dropFromPageCache(paths: string[]): void {
  const advise = koffi.load(null).func('int posix_fadvise(int, long, long, int)');
  for (const path of paths) {
    const fd = openSync(path, 'r');
    if (advise(fd, 0, 0, POSIX_FADV_DONTNEED) !== 0) throw new Error(`Cannot evict ${path}.`);
    closeSync(fd);
  }
}

/** Each partition has a reducer, which starts at a map of its own, as Spark's pick theirs at random. */
async function readOnce(output: MapOutput, clients: CountingClient[]): Promise<number[]> {
  const waitsMs: number[] = [];
  const reduce = async (client: CountingClient, partition: number): Promise<void> => {
    for (let first = 0; first < SHAPE.maps; first += BLOCKS_PER_REQUEST) {
      const mapIds = Array.from(
        { length: BLOCKS_PER_REQUEST },
        (_, at) => (37 * partition + first + at) % SHAPE.maps,
      );
      const startMs = performance.now();
      await output.fetch(client, partition, mapIds);
      waitsMs.push(performance.now() - startMs);
    }
  };
  await Promise.all(clients.map(reduce));
  return waitsMs;
}

/** Reads the whole shuffle again and again, each time from the disk. Gives MB/s and the 99th percentile. */
async function readCold(
  durationMs: number,
  output: MapOutput,
  address: Address,
): Promise<number[]> {
  const clients = await Promise.all(
    Array.from({ length: SHAPE.partitions }, () => CountingClient.connect(address)),
  );
  const waitsMs: number[] = [];
  let readingMs = 0;
  while (readingMs < durationMs) {
    dropFromPageCache(output.files);
    const startMs = performance.now();
    waitsMs.push(...(await readOnce(output, clients)));
    readingMs += performance.now() - startMs;
  }
  for (const client of clients) client.close();
  const megabytes = (waitsMs.length * BLOCKS_PER_REQUEST * SHAPE.blockBytes) / 1e6;
  waitsMs.sort((a, b) => a - b);
  return [(1000 * megabytes) / readingMs, waitsMs[Math.floor(0.99 * waitsMs.length)]!];
}

/** The longest time between two heartbeats, as the master saw them, until the work is done. */
async function longestGapMs(cluster: BenchCluster, work: Promise<unknown>): Promise<number> {
  let isDone = false;
  void work.catch(() => {}).then(() => (isDone = true));
  const lastHeartbeat = async (): Promise<number> => {
    const state = (await cluster.state()) as MasterJson & { workers: { lastheartbeat: number }[] };
    if (state.aliveworkers !== 1 || state.workers.length !== 1) throw new Error('Worker lost.');
    return state.workers[0]!.lastheartbeat;
  };
  let [longestMs, lastMs] = [0, await lastHeartbeat()];
  for (let isOver = false; !isOver; await delay(200)) {
    const atMs = await lastHeartbeat();
    isOver = isDone && atMs > lastMs;
    [longestMs, lastMs] = [Math.max(longestMs, atMs - lastMs), atMs];
  }
  return longestMs;
}

/** The service runs inside the worker, where it could hold up the heartbeats. */
async function start(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const cluster = new BenchCluster(daemons, context, {
    'spark.shuffle.service.enabled': 'true',
    'spark.worker.timeout': '4',
  });
  const address = { host: cluster.host, port: cluster.shufflePort };
  try {
    const output = new MapOutput(context.folder, SHAPE);
    await cluster.startMaster();
    await cluster.startWorker();
    await output.register(address);
    await readCold(WARM_UP_MS * Math.min(1, context.scale), output, address);
    const measure = async (): Promise<number[]> => {
      const reading = readCold(ROUND_MS * context.scale, output, address);
      const gapMs = await longestGapMs(cluster, reading);
      return [...(await reading), gapMs];
    };
    return { measure, stop: () => cluster.stop() };
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

export const coldBlocks: BenchRow = {
  id: 'shuffle-cold',
  rounds: 5,
  measures: [
    {
      name: 'Shuffle service, 32 KB blocks from disk, 200 connections',
      unit: 'MB/s',
      better: 'higher',
    },
    { name: 'The same: 99th percentile of a request', unit: 'ms', better: 'lower' },
    { name: 'The same: longest gap between heartbeats 1 s apart', unit: 'ms', better: 'lower' },
  ],
  hearth: (context) => start('hearth', context),
  spark: (context) => start('spark', context),
};
