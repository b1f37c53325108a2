import { messageOf, UserError } from '../../common/errors.js';
import type { Shuffle, Source, Transform } from '../plan/plan-node.js';
import type { Segment, Step } from '../plan/stage-spec.js';
import { FRAME_BYTES } from '../shuffle/frames.js';
import { decodeBatches, decodeRecords } from '../shuffle/record-reader.js';
import { RecordWriter } from '../shuffle/record-writer.js';
import { NotDataError } from '../shuffle/whole-copies.js';
import { BATCH_RECORDS, type Batches } from './batches.js';
import type { CodeLoader } from './code/code-loader.js';
import { droppingNoPromise, refusePromises } from './dropped-promises.js';
import type { RunningTask } from './running-task.js';
import { readShuffled } from './shuffle-input.js';
import type { ShuffleIo } from './shuffle-io.js';
import { readSplit } from './text-input.js';
import { exactCopy } from './thread-messages.js';
import { applyTransform } from './transforms.js';

export interface Computation {
  readonly batches: Batches;
  /** In a map stage, the shuffle that the records are for. */
  readonly shuffle?: Step;
}

const SHUFFLES = new Set(['reduceByKey', 'sortByKey', 'groupByKey', 'join', 'repartition']);

/** The records of the task's partition, from as late a cached step as there is. */
export async function compute(
  task: RunningTask,
  io: ShuffleIo,
  loader: CodeLoader,
): Promise<Computation> {
  const { segments } = task.spec;
  const hit = segments.length > 1 ? await findCached(task) : undefined;
  let batches = hit && counted(decodeChunks(hit.chunks), task);
  let shuffle: Step | undefined;
  for (const segment of segments.slice(hit ? hit.index + 1 : 0)) {
    const functions = segment.code.driver ? await loader.load(segment.code, task) : [];
    for (const [index, step] of segment.steps.entries()) {
      const fn = step.givesNothing ? droppingNoPromise(functions[index], step) : functions[index];
      const operation = { ...step.operation, fn } as Step['operation'];
      if (batches && SHUFFLES.has(operation.kind)) {
        shuffle = { ...step, operation };
        break;
      }
      const check = mayDropPromises(segment, index) ? refusePromises : undefined;
      if (!batches) batches = counted(await begin(operation as Source | Shuffle, task, io), task);
      else batches = applyTransform(operation as Transform, batches, task, check);
      batches = task.tallies.around(String(step.id), segment.code.counterIds, batches);
    }
    if (segment.cache) batches = storing(segment.cache, batches!, task);
  }
  return { batches: batches!, shuffle };
}

/** A shuffle refuses a promise by itself, as it does all that is not data. */
function mayDropPromises({ steps }: Segment, index: number): boolean {
  if (SHUFFLES.has(steps[index + 1]?.operation.kind ?? '')) return false;
  const waits = ({ operation: { kind } }: Step): boolean =>
    kind === 'mapPartitions' || kind === 'foreach';
  return steps.findLastIndex(waits) <= index;
}

async function* counted(batches: Batches | Iterable<unknown[]>, task: RunningTask): Batches {
  for await (const batch of task.paced(batches)) {
    task.metrics.recordsRead += batch.length;
    task.thread.board.writeProgress(task.launch.taskId, task.metrics.recordsRead);
    yield batch;
  }
}

async function begin(
  operation: Source | Shuffle,
  task: RunningTask,
  io: ShuffleIo,
): Promise<Batches | Iterable<unknown[]>> {
  switch (operation.kind) {
    case 'textFile':
      return readFiles(operation.encoding, task);
    case 'range':
      return numbers(operation.count, task);
    case 'parallelize': {
      const { slices, blocks } = task.spec.input;
      const [block, startBytes, endBytes] = slices![task.launch.partition]!;
      const bytes = await task.readParcel(blocks![block]!);
      return decodeBatches(bytes.subarray(startBytes, endBytes), BATCH_RECORDS);
    }
    default:
      return readShuffled(operation, task, io);
  }
}

function* numbers(count: number, { launch, spec }: RunningTask): Generator<unknown[]> {
  const boundary = (partition: number): number =>
    Number((BigInt(count) * BigInt(partition)) / BigInt(spec.input.partitionCount));
  const end = boundary(launch.partition + 1);
  for (let at = boundary(launch.partition); at < end; at += BATCH_RECORDS) {
    const batch = [];
    for (let number = at; number < Math.min(end, at + BATCH_RECORDS); number++) batch.push(number);
    yield batch;
  }
}

async function* readFiles(encoding: string | undefined, task: RunningTask): Batches {
  const { splits, overwritten = [] } = task.spec.input;
  for (const split of splits![task.launch.partition]!) {
    if (overwritten.some((folder) => split.path.startsWith(folder))) {
      throw new UserError(
        `${split.path} has been overwritten since the job first read it. Call textFile again.`,
      );
    }
    task.metrics.inputBytes += split.endBytes - split.startBytes;
    let lineCount = 0;
    const warn = (message: string): void => task.warn(split.path, message);
    for await (const lines of readSplit(split, { encoding, warn })) {
      const first = lineCount;
      task.lines.set(lines, (index) => ({ split, index: first + index }));
      lineCount += lines.length;
      yield lines;
    }
  }
}

async function findCached(
  task: RunningTask,
): Promise<{ index: number; chunks: Uint8Array[] } | undefined> {
  const { segments } = task.spec;
  for (let index = segments.length - 2; index >= 0; index--) {
    const { id } = segments[index]!.cache!;
    const chunks = await task.thread.link.readCache(id, task.launch.partition, task.signal);
    if (chunks) return { index, chunks };
  }
  return undefined;
}

function* decodeChunks(chunks: readonly Uint8Array[]): Generator<unknown[]> {
  for (const chunk of chunks) yield decodeRecords(chunk);
}

/**
 * Caches the batches if they are read to the end and fit. It passes on copies, so that later steps
 * get the same the first time as when they read the cache.
 */
async function* storing(
  cache: NonNullable<Segment['cache']>,
  batches: Batches,
  task: RunningTask,
): Batches {
  const { setup, link } = task.thread;
  const writer = new RecordWriter();
  writer.guardsTextForms = true;
  let chunks: Uint8Array[] | undefined = [];
  let sizeBytes = 0;
  for await (const batch of batches) {
    const startBytes = writer.sizeBytes;
    try {
      for (const record of batch) writer.write(record);
    } catch (error) {
      throw error instanceof NotDataError
        ? new NotDataError(`${cache.label}: ${messageOf(error)}`)
        : error;
    }
    batch.length = 0;
    decodeRecords(writer.peek(startBytes), batch);
    if (writer.sizeBytes >= FRAME_BYTES) {
      const chunk = writer.take();
      sizeBytes += chunk.length;
      if (sizeBytes > setup.storageBytes) chunks = undefined;
      chunks?.push(exactCopy(chunk));
    }
    yield batch;
  }
  if (!chunks || task.blockError || task.refusal || task.killed) return;
  chunks.push(exactCopy(writer.take()));
  link.post({ kind: 'write-cache', datasetId: cache.id, partition: task.launch.partition, chunks });
}
