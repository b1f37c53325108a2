import { realpathSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { originOf } from '../capture/pack/origins.js';
import type { Key } from '../shuffle/keys.js';
import { type KeySample, rangeBounds, sampleSize } from '../shuffle/range-bounds.js';
import { decodeRecord } from '../shuffle/record-reader.js';
import { encodeRecord } from '../shuffle/record-writer.js';
import { InputChangedError, type JobRunner, type Stage } from './job-runner.js';
import type { Parcel } from './parcels.js';
import {
  functionOf,
  lineage,
  type PlanNode,
  type ShuffleNode,
  type TransformNode,
} from './plan-node.js';
import type { ActionOptions } from './session.js';
import type { Snapshots, StageCopy } from './snapshots.js';
import { fileInput, valueInput } from './source-input.js';
import type { ResultSink, Segment, StageInput, StageSpec, Step } from './stage-spec.js';

/** A dataset to compute, and for whom. */
export interface Target {
  readonly node: PlanNode;
  readonly copy: StageCopy;
  readonly label: string;
  readonly options: ActionOptions;
}

/** What the stages that begin at one source or shuffle have in common. */
export interface Beginning {
  readonly input: StageInput;
  readonly parents: readonly Stage[];
  /** Those of the parents. */
  readonly sides: readonly Beginning[];
  readonly parcels: readonly Parcel[];
  /**
   * The cache id of each dataset. Planning again makes new ids, so that partitions cached under the
   * old plan are never read.
   */
  readonly cacheIds: Map<number, number>;
  /** How many of the runner's changed shuffles have been checked, and found not to affect this. */
  changesSeen: number;
  /** How many overwritten folders there were when its files were listed. */
  readonly overwritesSeen?: number;
}

const MIN_DEFAULT_PARTITIONS = 2;

/** Cuts datasets into stages at their shuffles. */
export class Planner {
  private nextStageId = 0;
  private nextShuffleId = 0;
  private nextCacheId = 0;
  private readonly overwritten: string[] = [];
  /** Settled once for each source and shuffle, so that later actions reuse map output and caches. */
  private readonly beginnings = new WeakMap<PlanNode, Beginning>();

  constructor(
    private readonly runner: JobRunner,
    private readonly snapshots: Snapshots,
    private readonly settings: Settings,
  ) {}

  uncache(node: PlanNode): void {
    const cacheIds = this.beginnings.get(lineage(node).first)?.cacheIds;
    const id = cacheIds?.get(node.id);
    if (cacheIds?.delete(node.id)) this.runner.uncache(id!);
  }

  /**
   * Notes that a folder was overwritten. Its files must be listed again, because the old splits
   * would cut the new files wrongly.
   */
  noteOverwritten(directory: string): void {
    this.overwritten.push(realpathSync(directory) + sep, resolve(directory) + sep);
  }

  /** Lists input files and samples for sorts on the way, if that is still to do. */
  async beginning(node: PlanNode, options: ActionOptions): Promise<Beginning> {
    const { first } = lineage(node);
    for (;;) {
      const known = this.beginnings.get(first);
      const changesSeen = this.runner.changedShuffleIds.length;
      if (known?.changesSeen === changesSeen) return known;
      // Concurrent actions each do this work, so that cancelling one cannot fail the other.
      const found = await (first.role === 'source'
        ? (known ?? this.planSource(first))
        : this.planShuffle(first, known, options));
      if (this.beginnings.get(first) !== known) continue;
      if (found !== known) for (const id of known?.cacheIds.values() ?? []) this.runner.uncache(id);
      found.changesSeen = changesSeen;
      this.beginnings.set(first, found);
    }
  }

  /** Runs one job over these partitions, or all. `from` is what the action has read so far. */
  async run(
    target: Target,
    sink: ResultSink,
    part?: { from: Beginning; partitions: number[] },
  ): Promise<Uint8Array[]> {
    const { node, copy, label, options } = target;
    const from = await this.beginning(node, options);
    if (from.changesSeen !== this.runner.changedShuffleIds.length || (part && part.from !== from))
      throw new InputChangedError('Map output that it reads came out differently a second time.');
    const stage = this.stage(node, copy, label, from, sink);
    options.signal?.throwIfAborted();
    return this.runner.run({
      stage,
      partitions: part?.partitions ?? Array.from({ length: stage.partitionCount }, (_, at) => at),
      pool: options.pool,
      signal: options.signal,
    });
  }

  private stage(
    node: PlanNode,
    copy: StageCopy,
    name: string,
    from: Beginning,
    sink: StageSpec['sink'],
  ): Stage {
    const { parents } = from;
    const input = { ...from.input, overwritten: this.overwritten.slice(from.overwritesSeen) };
    const objection = copy.find((segment) => segment.objection)?.objection;
    if (objection && input.partitionCount > 1) throw new UserError(objection);
    const segments = copy.map(({ nodes, code, cacheLabel: label }): Segment => {
      const cache = label && { id: this.cacheId(from, nodes.at(-1)!), label };
      return { steps: nodes.map(stepOf), code, cache: cache || undefined };
    });
    const barrier = hasBarrier(node);
    return {
      id: this.nextStageId++,
      name,
      partitionCount: input.partitionCount,
      parents,
      shuffle:
        sink.kind === 'shuffle'
          ? { id: sink.shuffleId, partitionCount: sink.partitionCount }
          : undefined,
      barrier,
      cachedDatasetIds: segments.flatMap(({ cache }) => cache?.id ?? []).reverse(),
      preferredHosts: preferredHosts(lineage(node).transforms, input.partitionCount),
      plan: encodeRecord({ segments, input, barrier, sink } satisfies StageSpec),
      parcels: [...from.parcels, ...copy.flatMap(({ parcels }) => parcels)],
    };
  }

  private cacheId({ cacheIds }: Beginning, { id }: PlanNode): number {
    if (!cacheIds.has(id)) cacheIds.set(id, this.nextCacheId++);
    return cacheIds.get(id)!;
  }

  private async planSource(node: PlanNode & { role: 'source' }): Promise<Beginning> {
    const { settings, runner } = this;
    const source = node.operation;
    const partitionCount =
      source.partitions ??
      settings.get('spark.default.parallelism') ??
      Math.max(MIN_DEFAULT_PARTITIONS, runner.totalCores());
    const empty = { parents: [], sides: [], parcels: [], cacheIds: new Map(), changesSeen: 0 };
    if (source.kind === 'range') return { ...empty, input: { partitionCount } };
    if (source.kind === 'textFile')
      return {
        ...empty,
        overwritesSeen: this.overwritten.length,
        input: await fileInput(source, partitionCount, settings),
      };
    return {
      ...empty,
      ...valueInput(this.snapshots.valuesOf(node), partitionCount, runner.parcels),
    };
  }

  /** When map output changes, all that was made from the old is planned again, and so left behind. */
  private async planShuffle(
    node: ShuffleNode,
    known: Beginning | undefined,
    options: ActionOptions,
  ): Promise<Beginning> {
    const sides: Beginning[] = [];
    for (const parent of node.parents) sides.push(await this.beginning(parent, options));
    if (known?.sides.every((side, index) => side === sides[index])) {
      const changed = this.runner.changedShuffleIds.slice(known.changesSeen);
      const isStale = known.input.shuffleIds!.some((id) => changed.includes(id));
      return isStale ? { ...known, cacheIds: new Map() } : known;
    }
    const copies = this.snapshots.mapStagesOf(node);
    const widest = Math.max(...sides.map(({ input }) => input.partitionCount));
    const partitionCount =
      node.operation.partitions ?? this.settings.get('spark.default.parallelism') ?? widest;
    const bounds =
      node.operation.kind === 'sortByKey'
        ? await this.sampleBounds(node, widest, partitionCount, options)
        : undefined;
    const parents = sides.map((side, index) =>
      this.stage(node.parents[index]!, copies[index]!, node.label, side, {
        kind: 'shuffle',
        shuffleId: this.nextShuffleId++,
        partitionCount,
        bounds,
      }),
    );
    const input = { partitionCount, shuffleIds: parents.map(({ shuffle }) => shuffle!.id) };
    return { input, parents, sides, parcels: [], cacheIds: new Map(), changesSeen: 0 };
  }

  private async sampleBounds(
    node: ShuffleNode,
    inputPartitions: number,
    partitions: number,
    options: ActionOptions,
  ): Promise<Key[]> {
    if (partitions === 1) return [];
    const copy = this.snapshots.mapStagesOf(node)[0]!;
    const samples = await this.run(
      { node: node.parents[0]!, copy, label: `sampling for ${node.label}`, options },
      { kind: 'sampleKeys', count: sampleSize(inputPartitions, partitions) },
    );
    return rangeBounds(
      samples.map((bytes) => decodeRecord(bytes) as KeySample),
      partitions,
    );
  }
}

function stepOf(node: PlanNode): Step {
  const { id, label, operation } = node;
  const fn = functionOf(node);
  const givesNothing = fn !== undefined && originOf(fn)?.unit.givesValue === false;
  const { fn: _fn, values: _values, paths: _paths, ...rest } = operation as Record<string, unknown>;
  return { id, label, operation: rest as Step['operation'], givesNothing };
}

export function hasBarrier(node: PlanNode): boolean {
  return lineage(node).transforms.some(
    ({ operation }) => operation.kind === 'mapPartitions' && operation.barrier,
  );
}

/** Asks the user's function now, so that it cannot fail inside the scheduler. */
function preferredHosts(
  transforms: readonly TransformNode[],
  partitionCount: number,
): Stage['preferredHosts'] {
  const node = transforms.findLast(({ operation }) => operation.kind === 'preferHosts');
  if (node?.operation.kind !== 'preferHosts') return undefined;
  const { fn } = node.operation;
  const table = Array.from({ length: partitionCount }, (_, partition) => {
    const hosts: unknown = fn(partition);
    if (Array.isArray(hosts) && hosts.every((host) => typeof host === 'string')) return [...hosts];
    throw new UserError(`The function of ${node.label} must return an array of host names.`);
  });
  return (partition) => table[partition]!;
}
