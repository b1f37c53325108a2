import type { Reducer, Transform } from '../plan/plan-node.js';
import type { PartitionFunction } from '../plan/task-context.js';
import { brief } from '../shuffle/keys.js';
import { promiseError } from '../shuffle/whole-copies.js';
import { BATCH_RECORDS, type Batches, batchesOf, batchesOfAsync, recordsOf } from './batches.js';
import { pipe } from './pipe.js';
import type { RunningTask } from './running-task.js';

type RecordFunction = (record: unknown) => unknown;

/**
 * A batch belongs to whoever it is yielded to, so transforms work in place. `check` sees each batch
 * of new records.
 */
export function applyTransform(
  transform: Transform,
  input: Batches,
  task: RunningTask,
  check?: (batch: unknown[]) => void,
): Batches {
  const checked = (batches: Batches): Batches => (check ? eachBatch(batches, check) : batches);
  switch (transform.kind) {
    case 'map':
      return eachBatch(input, (batch) => {
        map(batch, transform.fn, task);
        check?.(batch);
      });
    case 'filter':
      return eachBatch(input, (batch) => filter(batch, transform.fn, task));
    case 'flatMap':
      return checked(flatMap(input, transform.fn, task));
    case 'reduce':
      return reduce(input, transform.fn);
    case 'mapPartitions':
      return checked(task.paced(mapPartitions(input, transform.fn, task)));
    case 'foreach':
      return foreach(input, transform.fn, transform.concurrency, task);
    case 'pipe':
      return task.paced(pipe(input, transform, task));
    case 'preferHosts':
      return input;
  }
}

async function* eachBatch(input: Batches, change: (batch: unknown[]) => void): Batches {
  for await (const batch of input) {
    change(batch);
    if (batch.length > 0) yield batch;
  }
}

function map(batch: unknown[], fn: RecordFunction, task: RunningTask): void {
  let index = 0;
  try {
    for (; index < batch.length; index++) {
      task.throwIfKilled();
      batch[index] = fn(batch[index]);
    }
  } catch (error) {
    throw task.lines.blame(error, batch, index);
  }
}

function filter(batch: unknown[], fn: RecordFunction, task: RunningTask): void {
  const origin = task.lines.of(batch);
  const places = origin && new Int32Array(batch.length);
  let kept = 0;
  let index = 0;
  try {
    for (; index < batch.length; index++) {
      task.throwIfKilled();
      const verdict = fn(batch[index]);
      if (verdict instanceof Promise) {
        throw new TypeError(
          "filter's function gave a promise, which is always true. Use mapPartitions.",
        );
      }
      if (!verdict) continue;
      if (places) places[kept] = index;
      batch[kept++] = batch[index];
    }
  } catch (error) {
    throw task.lines.blame(error, batch, index);
  }
  batch.length = kept;
  if (origin) task.lines.set(batch, (at) => origin(places![at]!));
}

async function* flatMap(input: Batches, fn: RecordFunction, task: RunningTask): Batches {
  for await (const batch of input) {
    const origin = task.lines.of(batch);
    // Where each record's elements begin in the output that holds the first of them.
    const starts = new Int32Array(origin ? batch.length : 0);
    let output: unknown[] = [];
    let [first, at] = [0, 0];
    const finishOutput = (): unknown[] => {
      const [full, from, to] = [output, first, Math.min(at, batch.length - 1)];
      if (origin) task.lines.set(full, (index) => origin(producerOf(index, starts, from, to)));
      [output, first] = [[], at];
      return full;
    };
    try {
      // By index, as V8 keeps a real iterator for a loop that yields.
      for (; at < batch.length; at++) {
        task.throwIfKilled();
        if (origin) starts[at] = output.length;
        const produced = fn(batch[at]);
        if (Array.isArray(produced)) {
          const into = output;
          for (let index = 0; index < produced.length; index++) into.push(produced[index]);
          if (into.length >= BATCH_RECORDS) yield finishOutput();
          continue;
        }
        // It may be endless, or larger than memory.
        for (const element of iterable(produced, 'flatMap')) {
          if (output.push(element) >= BATCH_RECORDS) yield* task.paced([finishOutput()]);
        }
      }
    } catch (error) {
      throw task.lines.blame(error, batch, at);
    }
    if (output.length > 0) yield finishOutput();
  }
}

/** The output begins with what is left of the record `from`, and ends with the record `to`. */
function producerOf(index: number, starts: Int32Array, from: number, to: number): number {
  let at = to;
  while (at > from && starts[at]! > index) at--;
  return at;
}

async function* reduce(input: Batches, fn: Reducer): Batches {
  const result: unknown[] = [];
  for await (const batch of input) {
    for (const record of batch) result[0] = result.length === 0 ? record : fn(result[0], record);
  }
  yield result;
}

async function* mapPartitions(
  input: Batches,
  fn: PartitionFunction<unknown, unknown>,
  task: RunningTask,
): Batches {
  const records = recordsOf(input);
  task.defer(() => records.return?.());
  try {
    const output = await fn(records, task.context());
    if (typeof output === 'object' && output !== null && Symbol.asyncIterator in output) {
      yield* batchesOfAsync(output);
    } else {
      yield* batchesOf(iterable(output, 'mapPartitions'));
    }
  } catch (error) {
    const last = records.last();
    throw last ? task.lines.blame(error, ...last, false) : error;
  }
}

/** After a failure it starts no more calls, but waits for those that it has started. */
async function* foreach(
  input: Batches,
  fn: RecordFunction,
  concurrency: number,
  task: RunningTask,
): Batches {
  let unfinished = 0;
  let failure: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  const fewerThan = async (count: number): Promise<void> => {
    while (unfinished >= count && !task.killed) await new Promise<void>((done) => (wake = done));
  };
  const call = async (batch: unknown[], index: number): Promise<void> => {
    unfinished++;
    try {
      await fn(await batch[index]);
    } catch (error) {
      failure ??= { error: task.lines.blame(error, batch, index) };
    }
    unfinished--;
    wake?.();
  };
  task.signal.addEventListener('abort', () => wake?.());
  try {
    for await (const batch of input) {
      for (let index = 0; index < batch.length && !failure; index++) {
        task.throwIfKilled();
        void call(batch, index);
        await fewerThan(concurrency);
      }
      if (failure) break;
    }
  } finally {
    await fewerThan(1);
  }
  if (failure) throw failure.error;
  yield [];
}

/** A string is iterable, but returning one is nearly always a slip. */
function iterable(value: unknown, operation: string): Iterable<unknown> {
  if (typeof value === 'object' && value !== null && Symbol.iterator in value) {
    return value as Iterable<unknown>;
  }
  if (value instanceof Promise) throw promiseError();
  throw new TypeError(
    `${operation}'s function must return an array or other iterable, but gave ${brief(value)}.`,
  );
}
