import { messageOf, UserError } from '../../common/errors.js';
import { RecordWriter } from '../shuffle/record-writer.js';
import { type Bindings, bindingsOf, checkChanges, reassignedSince } from './captured-changes.js';
import type { CodePacker, PackedCode } from './code-packer.js';
import { droppedCalls } from './dropped-calls.js';
import type { JobSource } from './job-source.js';
import { functionOf, lineage, type PlanNode, type ShuffleNode } from './plan-node.js';

/** The datasets of one segment, and their functions as they were when an action was called. */
export interface SegmentCopy extends PackedCode {
  readonly nodes: readonly PlanNode[];
  /** Where `cache` was called on its last dataset. */
  readonly cacheLabel?: string;
  /** What is wrong with running it on more than one partition. */
  readonly objection?: string;
}

export type StageCopy = readonly SegmentCopy[];

export interface EncodedValues {
  readonly bytes: Buffer;
  /** Where each value begins, and where the last one ends. */
  readonly offsets: Float64Array;
}

/**
 * Copies all that an action's tasks need from the job, at the moment of the call. What leads to a
 * cache or a shuffle is copied once, so that a lost part is computed again from the same values.
 */
export class Snapshots {
  private readonly cacheLabels = new WeakMap<PlanNode, string>();
  private readonly cachedSegments = new WeakMap<PlanNode, SegmentCopy>();
  private readonly mapStages = new WeakMap<PlanNode, readonly StageCopy[]>();
  private readonly values = new WeakMap<PlanNode, EncodedValues>();
  private readonly bindings = new WeakMap<PlanNode, Bindings>();

  constructor(
    private readonly packer: CodePacker,
    private readonly source: JobSource,
    private readonly warnOnce: (message: string) => void,
  ) {}

  noteDefined(node: PlanNode): void {
    const fn = functionOf(node);
    if (fn) this.bindings.set(node, bindingsOf(fn));
  }

  setCached(node: PlanNode, label: string | undefined): void {
    if (label !== undefined) return void this.cacheLabels.set(node, label);
    this.cacheLabels.delete(node);
    this.cachedSegments.delete(node);
  }

  /** Gives the action's last stage. Those before it are kept for `mapStagesOf`. */
  take(last: PlanNode): StageCopy {
    // Without recursion, as a lineage may be thousands of stages long.
    const ends = new Set([last]);
    const copied = new Map<PlanNode, StageCopy[]>();
    for (const end of ends) {
      const { first } = lineage(end);
      if (first.operation.kind === 'parallelize' && !this.values.has(first))
        this.values.set(first, encodeValues(first.operation.values, first.label));
      if (first.role !== 'shuffle' || this.mapStages.has(first) || copied.has(first)) continue;
      copied.set(
        first,
        first.parents.map((parent) => this.copyStage(parent, first)),
      );
      for (const parent of first.parents) ends.add(parent);
    }
    // Store the copies only after all have succeeded, because a stored stage implies that the
    // stages before it are stored too.
    for (const [shuffle, stages] of copied) this.mapStages.set(shuffle, stages);
    return this.copyStage(last);
  }

  mapStagesOf(node: ShuffleNode): readonly StageCopy[] {
    return this.mapStages.get(node)!;
  }

  valuesOf(node: PlanNode): EncodedValues {
    return this.values.get(node)!;
  }

  private copyStage(last: PlanNode, shuffle?: ShuffleNode): StageCopy {
    const { first, transforms } = lineage(last);
    const segments: SegmentCopy[] = [];
    let nodes: PlanNode[] = [];
    for (const node of [first, ...transforms]) {
      nodes.push(node);
      const cacheLabel = this.cacheLabels.get(node);
      if (cacheLabel === undefined) continue;
      let segment = this.cachedSegments.get(node);
      if (segment?.nodes.length !== nodes.length) segment = { ...this.copy(nodes), cacheLabel };
      this.cachedSegments.set(node, segment);
      segments.push(segment);
      nodes = [];
    }
    return [...segments, this.copy(shuffle ? [...nodes, shuffle] : nodes)];
  }

  private copy(nodes: readonly PlanNode[]): SegmentCopy {
    const [objection] = nodes.flatMap((node) => this.inspect(node));
    return { ...this.packer.pack(nodes), nodes, objection };
  }

  private inspect(node: PlanNode): string[] {
    const fn = functionOf(node);
    if (!fn) return [];
    const reassigned = reassignedSince(fn, this.bindings.get(node)!);
    if (reassigned) {
      this.warnOnce(
        `"${reassigned.name}" has changed since ${node.label}. Datasets are computed when an action is called, so tasks see the new value. To keep the old one, copy it into a const.`,
      );
    }
    for (const { at, isInHelper } of droppedCalls(fn)) {
      const message = `The function of ${node.label} starts async work (${this.source.lineAt(at)}) and drops its promise, so nothing would wait for it. Use foreach or mapPartitions, and await the call.`;
      // A helper or `mapPartitions` may wait for the work in some other way, so only warn.
      if (isInHelper || node.operation.kind === 'mapPartitions') this.warnOnce(message);
      else throw new UserError(message);
    }
    return checkChanges(fn, node.label, this.source).flatMap(({ change, isInHelper }) => {
      const message = `The function of ${node.label} carries "${change.variable.name}" (${this.source.lineAt(change.at)}) from record to record, but each task has its own copy. To keep state for a partition, declare it inside mapPartitions; to combine partitions, use reduceByKey or reduce.`;
      // A helper may be a seeded generator, or have this in a branch that tasks never take.
      if (isInHelper) this.warnOnce(message);
      return isInHelper ? [] : [message];
    });
  }
}

function encodeValues(values: readonly unknown[], label: string): EncodedValues {
  const writer = new RecordWriter();
  const offsets = new Float64Array(values.length + 1);
  try {
    values.forEach((value, index) => {
      writer.write(value);
      offsets[index + 1] = writer.sizeBytes;
    });
  } catch (error) {
    throw new UserError(`${label}: ${messageOf(error)}`);
  }
  return { bytes: writer.take(), offsets };
}
