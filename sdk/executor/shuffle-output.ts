import type { MapOutputSizes } from '../../proto/gen/hearth/v1/executor.js';
import type { Shuffle } from '../plan/plan-node.js';
import type { ShuffleSink } from '../plan/stage-spec.js';
import { CombiningTable } from '../shuffle/combining-table.js';
import { ExternalSorter } from '../shuffle/external-sorter.js';
import { asPair, compareKeys, hashKey, type Key } from '../shuffle/keys.js';
import { MapOutputWriter } from '../shuffle/map-output-writer.js';
import { rangeOf } from '../shuffle/range-bounds.js';
import { RecordWriter } from '../shuffle/record-writer.js';
import type { SpillSpace } from '../shuffle/spill-space.js';
import { type Batches, batchesOf } from './batches.js';
import type { RunningTask } from './running-task.js';
import { reducing } from './shuffle-input.js';
import type { ShuffleIo } from './shuffle-io.js';

/** The map side: writes the task's records into blocks, and gives their sizes. */
export async function writeShuffle(
  input: Batches,
  shuffle: Shuffle,
  sink: ShuffleSink,
  task: RunningTask,
  io: ShuffleIo,
): Promise<MapOutputSizes> {
  const writer = new MapOutputWriter(sink.partitionCount, await io.outputSpace(task));
  const space = await io.spillSpace(task);
  const partitionOf = partitioner(shuffle, sink);
  const writePairs = (records: readonly unknown[]): void => {
    for (const record of records) writer.write(partitionOf(asPair(record)[0]), record);
  };

  if (shuffle.kind === 'repartition') {
    let turn = hashKey(task.launch.partition);
    for await (const batch of task.paced(await inFixedOrder(input, space))) {
      for (const pair of batch) writer.write(turn++ % sink.partitionCount, asPair(pair)[0]);
    }
  } else if (shuffle.kind === 'reduceByKey') {
    // A full table is simply written out: the reduce side combines again anyway.
    const table = new CombiningTable(space.budgetBytes, writePairs);
    const combiner = reducing(shuffle.fn);
    for await (const batch of input) table.insert(batch, combiner);
    writePairs(table.take());
  } else {
    for await (const batch of input) writePairs(batch);
  }

  const sizes = writer.finish(io.outputPaths(sink.shuffleId, task.launch.taskId));
  task.metrics.shuffleWriteBytes = sizes.reduce((sum, size) => sum + size, 0);
  return { sizesBytes: sizes, checksum: writer.checksum >>> 0 };
}

function partitioner(shuffle: Shuffle, sink: ShuffleSink): (key: Key) => number {
  const { partitionCount, bounds = [] } = sink;
  if (shuffle.kind !== 'sortByKey') return (key) => hashKey(key) % partitionCount;
  if (shuffle.descending) return (key) => partitionCount - 1 - rangeOf(key, bounds);
  return (key) => rangeOf(key, bounds);
}

/**
 * The records, encoded, and sorted by their bytes. Dealing them out as they come would lose some
 * and repeat others whenever a rerun of the task met them in another order.
 */
async function inFixedOrder(input: Batches, space: SpillSpace): Promise<Iterable<unknown[]>> {
  const sorter = new ExternalSorter(compareKeys, space);
  const encoder = new RecordWriter(true);
  for await (const batch of input) {
    for (const record of batch) {
      encoder.write(record);
      sorter.add([encoder.take().toString('latin1'), null]);
    }
  }
  return batchesOf(sorter.sorted());
}
