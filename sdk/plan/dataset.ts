import { UserError } from '../../common/errors.js';
import type { Key } from '../shuffle/keys.js';
import {
  checkPartitions,
  type PlanNode,
  type Reducer,
  requireCount,
  requireOptions,
  type Shuffle,
  type Transform,
} from './plan-node.js';
import type { ActionOptions, Session } from './session.js';
import type { PartitionFunction } from './task-context.js';

export type { ActionOptions };

export interface ShuffleOptions {
  partitions?: number;
}

export interface ForeachOptions extends ActionOptions {
  /** How many calls each task may have unfinished at once. 1 by default. */
  concurrency?: number;
}

export interface SaveOptions extends ActionOptions {
  /** Replaces earlier output in the folder, once the new output is whole. */
  overwrite?: boolean;
}

export interface PipeOptions {
  /** Added to the executor's environment. */
  env?: Record<string, string>;
}

/** Nearly any type. Naming a tuple in it makes TypeScript infer array literals as tuples. */
type TupleHint = [] | NonNullable<unknown> | null | undefined;
type Pairs<K, V> = Dataset<readonly [K, V]>;
type RecordFunction = (record: unknown) => unknown;

export const DATASET_IN_TASK =
  "A task used a dataset, which only the job's own code can do. Join the two datasets, or collect the smaller one first and use its records.";

const MAX_CONCURRENCY = 10_000;

/** Records in partitions. Nothing is computed until an action, a method that returns a promise. */
export class Dataset<out T> {
  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly node: PlanNode,
  ) {}

  /** An array literal that `fn` returns is typed as a tuple, so `[word, 1]` is a pair. */
  map<U extends TupleHint>(fn: (record: T) => U): Dataset<U>;
  map<U>(fn: (record: T) => U): Dataset<U>;
  map<U>(fn: (record: T) => U): Dataset<U> {
    return this.transform({ kind: 'map', fn: fn as RecordFunction });
  }

  flatMap<U extends TupleHint>(fn: (record: T) => Iterable<U>): Dataset<U> {
    return this.transform({ kind: 'flatMap', fn: fn as RecordFunction });
  }

  filter<U extends T>(fn: (record: T) => record is U): Dataset<U>;
  filter(fn: (record: T) => unknown): Dataset<T>;
  filter(fn: (record: T) => unknown): Dataset<T> {
    return this.transform({ kind: 'filter', fn: fn as RecordFunction });
  }

  /**
   * Calls `fn` once for each partition; it may be async, or a generator. With `barrier`, the
   * stage's tasks all run at once and can meet at `task.barrier()`.
   */
  mapPartitions<U>(fn: PartitionFunction<T, U>, { barrier = false } = {}): Dataset<U> {
    const untyped = fn as PartitionFunction<unknown, unknown>;
    return this.transform({ kind: 'mapPartitions', fn: untyped, barrier });
  }

  /**
   * Feeds each partition to a command, a record to a line, and gives the lines that it prints.
   * A string is run by the shell; a list is a program and its arguments.
   */
  pipe(command: string | readonly string[], { env = {} }: PipeOptions = {}): Dataset<string> {
    if (command.length === 0) throw new UserError('pipe needs a command.');
    return this.transform({ kind: 'pipe', command, env });
  }

  /** Names the hosts on which each partition is best computed. */
  preferHosts(fn: (partition: number) => readonly string[]): Dataset<T> {
    return this.transform({ kind: 'preferHosts', fn });
  }

  /** `fn` must be associative and commutative. */
  reduceByKey<K extends Key, V>(
    this: Pairs<K, V>,
    fn: (left: V, right: V) => V,
    { partitions }: ShuffleOptions = {},
  ): Dataset<[K, V]> {
    return this.shuffle({ kind: 'reduceByKey', fn: fn as Reducer, partitions });
  }

  /** The values of one key must fit in a task's memory. */
  groupByKey<K extends Key, V>(
    this: Pairs<K, V>,
    { partitions }: ShuffleOptions = {},
  ): Dataset<[K, V[]]> {
    return this.shuffle({ kind: 'groupByKey', partitions });
  }

  /** An inner join: one record for each two that share a key. */
  join<K extends Key, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    { partitions }: ShuffleOptions = {},
  ): Dataset<[K, [V, W]]> {
    return this.shuffle({ kind: 'join', partitions }, other.node);
  }

  /** Sorts within and across partitions. Strings sort by code point, as their UTF-8 bytes do. */
  sortByKey<K extends Key, V>(
    this: Pairs<K, V>,
    options: ShuffleOptions & { descending?: boolean } = {},
  ): Dataset<[K, V]> {
    requireOptions('sortByKey', options, ['descending', 'partitions']);
    const { partitions, descending = false } = options;
    return this.shuffle({ kind: 'sortByKey', descending, partitions });
  }

  /** Spreads the records evenly, in no particular order. */
  repartition(partitions: number): Dataset<T> {
    return this.shuffle({ kind: 'repartition', partitions });
  }

  /** Keeps partitions in executors' memory once computed, as far as they fit. */
  cache(): this {
    this.session.setCached(this.node, true);
    return this;
  }

  uncache(): this {
    this.session.setCached(this.node, false);
    return this;
  }

  collect(options: ActionOptions = {}): Promise<T[]> {
    return this.session.act(this.node, { kind: 'collect' }, options) as Promise<T[]>;
  }

  count(options: ActionOptions = {}): Promise<number> {
    return this.session.act(this.node, { kind: 'count' }, options) as Promise<number>;
  }

  /** The first records, from as few partitions as it takes. */
  take(count: number, options: ActionOptions = {}): Promise<T[]> {
    requireCount("take's count", count, 0, 2 ** 32 - 1);
    return this.session.act(this.node, { kind: 'take', count }, options) as Promise<T[]>;
  }

  /** `fn` must be associative and commutative. Rejects if there are no records. */
  async reduce<U>(
    this: Dataset<U>,
    fn: (left: U, right: U) => U,
    options: ActionOptions = {},
  ): Promise<U> {
    requireOptions('reduce has no initial value. It', options, ['signal', 'pool']);
    const parts = await this.transform<U>({ kind: 'reduce', fn: fn as Reducer }).collect(options);
    if (parts.length === 0) throw new UserError('reduce needs at least one record, but got none.');
    return parts.reduce((left, right) => fn(left, right));
  }

  /** Calls `fn` for each record, and waits for what it returns. A retried task calls it again. */
  async foreach(
    fn: (record: T) => unknown,
    { concurrency = 1, ...options }: ForeachOptions = {},
  ): Promise<void> {
    requireCount("foreach's concurrency", concurrency, 1, MAX_CONCURRENCY);
    const { node } = this.transform({ kind: 'foreach', fn: fn as RecordFunction, concurrency });
    await this.session.act(node, { kind: 'foreach' }, options);
  }

  /** Writes a line for each record (JSON, unless it is a string) into a new or empty folder. */
  async saveAsTextFile(
    directory: string,
    { overwrite = false, ...options }: SaveOptions = {},
  ): Promise<void> {
    requireOptions('saveAsTextFile', options, ['overwrite', 'signal', 'pool']);
    if (typeof directory !== 'string' || directory === '') {
      throw new UserError('saveAsTextFile needs a folder. Is an argument missing?');
    }
    await this.session.act(this.node, { kind: 'saveAsTextFile', directory, overwrite }, options);
  }

  private transform<U>(operation: Transform): Dataset<U> {
    requireFunction(operation);
    const { session, node: parent } = this;
    return new Dataset(session, session.define({ role: 'transform', operation, parent }));
  }

  private shuffle<U>(operation: Shuffle, ...others: PlanNode[]): Dataset<U> {
    requireFunction(operation);
    checkPartitions(operation.partitions);
    const { session } = this;
    const parents = [this.node, ...others];
    return new Dataset(session, session.define({ role: 'shuffle', operation, parents }));
  }
}

function requireFunction(operation: Transform | Shuffle): void {
  if (!('fn' in operation)) return;
  const { kind, fn } = operation;
  if (typeof fn !== 'function') throw new TypeError(`${kind} needs a function.`);
  // An inline function with a second parameter expects an index. A named one may have that
  // parameter for other callers, so it is allowed.
  if (/^(map|filter|flatMap|foreach)$/.test(kind) && fn.length > 1 && fn.name === '') {
    throw new TypeError(
      `${kind} gives its function the record alone, and no index. To number records, count them inside mapPartitions.`,
    );
  }
  // Its promises would pass for records, and an async filter would keep everything.
  if (kind !== 'mapPartitions' && kind !== 'foreach' && fn.constructor.name.startsWith('Async')) {
    throw new TypeError(
      `${kind} cannot take an async function. Use mapPartitions, or foreach if you need no results.`,
    );
  }
}
