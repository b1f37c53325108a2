import type { Reducer, Transform } from '../plan/plan-node.js';
import type { PartitionFunction } from '../plan/task-context.js';
import { brief } from '../shuffle/keys.js';
import { BATCH_RECORDS, type Batches, batchesOf, batchesOfAsync, recordsOf } from './batches.js';
import { pipe } from './pipe.js';
import type { RunningTask } from './running-task.js';

type RecordFunction = (record: unknown) => unknown;

/** A batch belongs to whoever it is yielded to, so transforms work in place. */
export function applyTransform(transform: Transform, input: Batches, task: RunningTask): Batches {
  switch (transform.kind) {
    case 'map':
      return eachBatch(input, (batch) => map(batch, transform.fn, task));
    case 'filter':
      return eachBatch(input, (batch) => filter(batch, transform.fn, task));
    case 'flatMap':
      return flatMap(input, transform.fn, task);
    case 'reduce':
      return reduce(input, transform.fn);
    case 'mapPartitions':
      return task.paced(mapPartitions(input, transform.fn, task));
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
  for (let index = 0; index < batch.length; index++) {
    task.throwIfKilled();
    batch[index] = fn(batch[index]);
  }
}

function filter(batch: unknown[], fn: RecordFunction, task: RunningTask): void {
  let kept = 0;
  for (let index = 0; index < batch.length; index++) {
    task.throwIfKilled();
    const verdict = fn(batch[index]);
    if (verdict instanceof Promise) {
      throw new TypeError(
        "filter's function gave a promise, which is always true. Use mapPartitions.",
      );
    }
    if (verdict) batch[kept++] = batch[index];
  }
  batch.length = kept;
}

async function* flatMap(input: Batches, fn: RecordFunction, task: RunningTask): Batches {
  for await (const batch of input) {
    let output: unknown[] = [];
    // By index, as V8 keeps a real iterator for a loop that yields.
    for (let at = 0; at < batch.length; at++) {
      task.throwIfKilled();
      const produced = fn(batch[at]);
      if (Array.isArray(produced)) {
        for (let index = 0; index < produced.length; index++) output.push(produced[index]);
        if (output.length < BATCH_RECORDS) continue;
        yield output;
        output = [];
        continue;
      }
      // It may be endless, or larger than memory.
      for (const element of iterable(produced, 'flatMap')) {
        if (output.push(element) < BATCH_RECORDS) continue;
        yield* task.paced([output]);
        output = [];
      }
    }
    if (output.length > 0) yield output;
  }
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
  const output = await fn(records, task.context());
  if (typeof output === 'object' && output !== null && Symbol.asyncIterator in output) {
    yield* batchesOfAsync(output);
  } else {
    yield* batchesOf(iterable(output, 'mapPartitions'));
  }
}

/** A string is iterable, but returning one is nearly always a slip. */
function iterable(value: unknown, operation: string): Iterable<unknown> {
  if (typeof value === 'object' && value !== null && Symbol.iterator in value) {
    return value as Iterable<unknown>;
  }
  throw new TypeError(
    `${operation}'s function must return an array or other iterable, but gave ${brief(value)}.`,
  );
}
