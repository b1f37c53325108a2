import { isTypedArray } from 'node:util/types';
import { NotDataError, promiseError } from '../shuffle/whole-copies.js';

/** Records travel through a task in arrays, so that a promise is paid per batch, not per record. */
export type Batches = AsyncIterable<unknown[], void>;

type Scalar = string | number | bigint | boolean | undefined;

export const BATCH_RECORDS = 1024;
/** For records of unknown size that come one at a time, such as whole groups. */
const SMALL_BATCH_RECORDS = 64;

export function* batchesOf(records: Iterable<unknown>): Generator<unknown[], void> {
  let batch = [];
  for (const record of records) {
    if (batch.push(record) < SMALL_BATCH_RECORDS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export async function* batchesOfAsync(records: AsyncIterable<unknown>): AsyncGenerator<unknown[]> {
  let batch = [];
  for await (const record of records) {
    if (batch.push(record) < SMALL_BATCH_RECORDS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export interface Records extends AsyncIterableIterator<unknown> {
  /** Where the record is that was read last, unless more has been asked for since. */
  last(): [batch: unknown[], index: number] | undefined;
  /** Throws. Without it, `Array.from` would give an empty array. */
  [Symbol.iterator](): never;
}

/**
 * Written out, because an async generator costs several promises for each record. Several loops may
 * read it at once, to overlap their waits; each record then goes to one of them.
 */
export function recordsOf(batches: Batches): Records {
  const source = batches[Symbol.asyncIterator]();
  let batch: unknown[] = [];
  let at = 0;
  let refilling: Promise<boolean> | undefined;
  const refill = async (): Promise<boolean> => {
    const next = await source.next();
    // Left in place after the end or a failure, so that every reader learns of it.
    if (next.done) return false;
    batch = next.value;
    at = 0;
    refilling = undefined;
    return true;
  };
  return {
    async next() {
      while (at === batch.length) {
        if (!(await (refilling ??= refill()))) return { done: true, value: undefined };
      }
      return { done: false, value: batch[at++] };
    },
    last: () => (refilling || at === 0 ? undefined : [batch, at - 1]),
    async return() {
      await source.return?.();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
    [Symbol.iterator]() {
      throw new NotDataError(
        'The records of mapPartitions arrive asynchronously. Read them with "for await (const record of records)", in an async function.',
      );
    },
  };
}

/** Records as lines of text: a string as it is, anything else as JSON. */
export function formatLines(records: readonly unknown[]): string {
  let text = '';
  for (const record of records as readonly (Scalar | object)[]) {
    text += `${typeof record === 'object' ? JSON.stringify(record, jsonForm) : String(record)}\n`;
  }
  return text;
}

/** JSON itself would write `{}` for a Map, a Set or a promise. */
function jsonForm(_key: string, value: unknown): unknown {
  if (typeof value !== 'object') return typeof value === 'bigint' ? String(value) : value;
  if (value instanceof Map || value instanceof Set || isTypedArray(value)) return [...value];
  if (value instanceof Promise) throw promiseError();
  const prototype = value && (Object.getPrototypeOf(value) as object | null);
  const isInstance = prototype && prototype !== Object.prototype && !Array.isArray(value);
  if (isInstance && Object.keys(value).length === 0) {
    throw new NotDataError(
      `This ${value.constructor.name} would be written as {}. Turn it into a string or a plain object first.`,
    );
  }
  return value;
}
