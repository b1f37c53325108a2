import { crc32 } from 'node:zlib';
import { UserError } from '../../common/errors.js';
import { RecordWriter } from '../shuffle/record-writer.js';
import type { PartitionFunction } from './task-context.js';

export type Reducer = (left: unknown, right: unknown) => unknown;

export type Source = { readonly partitions?: number } & (
  | { readonly kind: 'parallelize'; readonly values: readonly unknown[] }
  | { readonly kind: 'range'; readonly count: number }
  | { readonly kind: 'textFile'; readonly paths: readonly string[] }
);

/** Turns one partition into one partition. */
export type Transform =
  | { readonly kind: 'map' | 'filter' | 'flatMap'; readonly fn: (record: unknown) => unknown }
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

/** A dataset. Its id is the number of the job's step that made it, alike in every process. */
export type PlanNode = NodeSpec & { readonly id: number; readonly label: string };
export type ShuffleNode = PlanNode & { readonly role: 'shuffle' };
export type TransformNode = PlanNode & { readonly role: 'transform' };

const MAX_PARTITIONS = 1_000_000;
const DIGEST_CHUNK_BYTES = 64 * 1024;

export function requireCount(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new UserError(`${name} is ${value}, but must be a whole number from ${min} to ${max}.`);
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

export function stepFingerprint(kind: string, inputs: readonly PlanNode[] = []): number {
  return crc32(`${kind}(${inputs.map(({ id }) => id).join()})`);
}

/** Covers all that an executor takes from its own copy of the node, but not what functions capture. */
export function fingerprint(spec: NodeSpec): number {
  const { operation } = spec;
  const parents =
    spec.role === 'source' ? [] : spec.role === 'shuffle' ? spec.parents : [spec.parent];
  const shape = stepFingerprint(operation.kind, parents);
  if (operation.kind === 'parallelize') return digest(operation.values, shape);
  // Paths are resolved on the driver alone, and may depend on its working folder.
  if (operation.kind === 'textFile') return shape;
  const parameters = JSON.stringify(operation, (_key, value: unknown) =>
    typeof value === 'function' ? value.toString() : value,
  );
  return crc32(parameters, shape);
}

function digest(values: readonly unknown[], seed: number): number {
  const writer = new RecordWriter();
  let checksum = seed;
  for (const value of values) {
    writer.write(value);
    if (writer.sizeBytes >= DIGEST_CHUNK_BYTES) checksum = crc32(writer.take(), checksum);
  }
  return writer.sizeBytes > 0 ? crc32(writer.take(), checksum) : checksum;
}
