import { promiseHooks } from 'node:v8';
import type { Step } from '../plan/stage-spec.js';
import { NotDataError, promiseError } from '../shuffle/whole-copies.js';

// Async work that no task waits for is cut off when the job ends, and its failures are never seen.

type RecordFunction = (record: unknown) => unknown;

/** Watching is slow, so after these first calls only a few are watched. */
const FIRST_CALLS = 1024;
const LATER_CALLS_EVERY = 64;
const MOST_PARTS = 64;

/** For records that no later step can wait for. */
export function refusePromises(batch: readonly unknown[]): void {
  let at = 0;
  while (at < batch.length && !(typeof batch[at] === 'object' && batch[at] instanceof Promise))
    at++;
  if (at === batch.length && !holdsPromise(batch[0])) return;
  // Their own failures would end the thread, and hide this one.
  for (const value of batch.flatMap((record) => [record, ...partsOf(record)]))
    if (value instanceof Promise) value.catch(() => {});
  throw promiseError();
}

/**
 * Whether the record contains a promise, as `[id, send(id)]` does. Records are much alike, so only
 * one of each batch is checked.
 */
function holdsPromise(record: unknown): boolean {
  return partsOf(record).some((part) => part instanceof Promise);
}

function partsOf(record: unknown): unknown[] {
  if (Array.isArray(record)) return record.slice(0, MOST_PARTS);
  if (!record || Object.getPrototypeOf(record) !== Object.prototype) return [];
  const keys = Object.keys(record).slice(0, MOST_PARTS);
  return keys.map((key): unknown => Reflect.getOwnPropertyDescriptor(record, key)?.value);
}

/** For a function that returns nothing, and so cannot hand on a promise that it makes. */
export function droppingNoPromise(given: unknown, { label, operation }: Step): unknown {
  if (operation.kind !== 'map' && operation.kind !== 'foreach') return given;
  const fn = given as RecordFunction;
  let calls = 0;
  return (record: unknown): unknown => {
    if (++calls > FIRST_CALLS && calls % LATER_CALLS_EVERY !== 0) return fn(record);
    let promises = 0;
    const stop = promiseHooks.onInit(() => void promises++) as () => void;
    try {
      fn(record);
    } finally {
      stop();
    }
    if (promises === 0) return undefined;
    throw new NotDataError(
      `The function of ${label} started async work and dropped its promise, so nothing would wait for it. Use foreach, and return or await the promise.`,
    );
  };
}
