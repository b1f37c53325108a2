import { UserError } from '../../common/errors.js';
import { brief } from '../shuffle/keys.js';
import type { PartitionFunction } from './task-context.js';

export type Reducer = (left: unknown, right: unknown) => unknown;

export type Source = { readonly partitions?: number } & (
  | { readonly kind: 'parallelize'; readonly values: readonly unknown[] }
  | { readonly kind: 'range'; readonly count: number }
  | { readonly kind: 'textFile'; readonly paths: readonly string[]; readonly encoding?: string }
);

/** Turns one partition into one partition. */
export type Transform =
  | { readonly kind: 'map' | 'filter' | 'flatMap'; readonly fn: (record: unknown) => unknown }
  | {
      readonly kind: 'foreach';
      readonly fn: (record: unknown) => unknown;
      readonly concurrency: number;
    }
  | { readonly kind: 'reduce'; readonly fn: Reducer }
  | { readonly kind: 'preferHosts'; readonly fn: (partition: number) => readonly string[] }
  | {
      readonly kind: 'mapPartitions';
      readonly fn: PartitionFunction<unknown, unknown>;
      readonly barrier: boolean;
    }
  | {
      readonly kind: 'pipe';
      readonly command: string | readonly string[];
      readonly env: Readonly<Record<string, string>>;
    };

export type Shuffle = { readonly partitions?: number } & (
  | { readonly kind: 'reduceByKey'; readonly fn: Reducer }
  | { readonly kind: 'sortByKey'; readonly descending: boolean }
  | { readonly kind: 'groupByKey' | 'join' | 'repartition' }
);

export type NodeSpec =
  | { readonly role: 'source'; readonly operation: Source }
  | { readonly role: 'transform'; readonly operation: Transform; readonly parent: PlanNode }
  | {
      readonly role: 'shuffle';
      readonly operation: Shuffle;
      readonly parents: readonly PlanNode[];
    };

/** A dataset. */
export type PlanNode = NodeSpec & { readonly id: number; readonly label: string };
export type ShuffleNode = PlanNode & { readonly role: 'shuffle' };
export type TransformNode = PlanNode & { readonly role: 'transform' };

const MAX_PARTITIONS = 1_000_000;

export function requireCount(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new UserError(`${name} is ${value}, but must be a whole number from ${min} to ${max}.`);
}

/** For where an option that was ignored would change the answer. */
export function requireOptions(method: string, given: unknown, names: readonly string[]): void {
  const isObject = typeof given === 'object' && given !== null && !Array.isArray(given);
  const known = [...names, 'partitions', 'signal', 'pool'];
  const unknown = isObject ? Object.keys(given).find((key) => !known.includes(key)) : undefined;
  if (isObject && unknown === undefined) return;
  const got = isObject ? `"${unknown}"` : brief(given);
  throw new UserError(`${method} takes the options { ${names.join(', ')} }, but got ${got}.`);
}

export function checkPartitions(partitions: number | undefined): void {
  if (partitions !== undefined)
    requireCount('The number of partitions', partitions, 1, MAX_PARTITIONS);
}

/** The steps of one stage: where its records come from, then its transforms in order. */
export function lineage(last: PlanNode): {
  first: Exclude<PlanNode, TransformNode>;
  transforms: TransformNode[];
} {
  const transforms = [];
  let first = last;
  for (; first.role === 'transform'; first = first.parent) transforms.push(first);
  return { first, transforms: transforms.reverse() };
}

/** The function that the dataset's tasks call. */
export function functionOf({ operation }: PlanNode): object | undefined {
  return 'fn' in operation && operation.kind !== 'preferHosts' ? operation.fn : undefined;
}
