import type { BlockSource } from '../../../proto/gen/hearth/v1/executor.js';
import type { Stage } from '../../plan/job-runner.js';
import type { ExecutorDescription } from './messages.js';

export interface MapOutput {
  taskId: number;
  writer: ExecutorDescription;
  sizesBytes: readonly number[];
}

/** What is known of one map stage. It outlives jobs, so that later ones reuse the output. */
export class Shuffle {
  readonly outputs: (MapOutput | undefined)[];
  missingCount: number;
  stageAttempts = 0;
  /** Whether any task has been told where its blocks are since the output last changed. */
  isRead = false;
  /** They outlast the output, to be compared with what is made in its place. */
  private readonly checksums: (number | undefined)[] = [];
  private readonly countByWriter = new Map<number, number>();

  constructor(mapCount: number) {
    this.outputs = new Array<MapOutput | undefined>(mapCount).fill(undefined);
    this.missingCount = mapCount;
  }

  get writerIds(): Iterable<number> {
    return this.countByWriter.keys();
  }

  add(partition: number, output: MapOutput): void {
    this.remove(partition);
    this.outputs[partition] = output;
    this.missingCount--;
    const { id } = output.writer;
    this.countByWriter.set(id, (this.countByWriter.get(id) ?? 0) + 1);
  }

  /** Returns whether tasks may have read other records than these for the partition. */
  noteChecksum(partition: number, checksum: number): boolean {
    const hasChanged = this.isRead && this.checksums[partition] !== checksum;
    this.checksums[partition] = checksum;
    if (hasChanged) this.isRead = false;
    return hasChanged;
  }

  /** Returns whether any was removed. */
  removeWhere(lost: (writer: ExecutorDescription) => boolean): boolean {
    const before = this.missingCount;
    this.outputs.forEach((output, partition) => {
      if (output && lost(output.writer)) this.remove(partition);
    });
    return this.missingCount > before;
  }

  /** The non-empty blocks of one reduce partition, by the executor that wrote them. */
  locate(reducePartition: number): BlockSource[] {
    const sources = new Map<number, BlockSource>();
    this.outputs.forEach((output, mapPartition) => {
      const sizeBytes = output?.sizesBytes[reducePartition];
      if (!sizeBytes) return;
      let source = sources.get(output.writer.id);
      if (!source) sources.set(output.writer.id, (source = emptySource(output.writer)));
      source.mapPartitions.push(mapPartition);
      source.mapTaskIds.push(output.taskId);
      source.sizesBytes.push(sizeBytes);
    });
    return [...sources.values()];
  }

  private remove(partition: number): void {
    const id = this.outputs[partition]?.writer.id;
    if (id === undefined) return;
    this.outputs[partition] = undefined;
    this.missingCount++;
    const left = this.countByWriter.get(id)! - 1;
    if (left > 0) this.countByWriter.set(id, left);
    else this.countByWriter.delete(id);
  }
}

function emptySource({ id, host, blockPort }: ExecutorDescription): BlockSource {
  return {
    executorId: String(id),
    host,
    port: blockPort,
    mapPartitions: [],
    mapTaskIds: [],
    sizesBytes: [],
  };
}

export class MapOutputs {
  readonly byShuffleId = new Map<number, Shuffle>();

  of(mapStage: Stage): Shuffle {
    const { id } = mapStage.shuffle!;
    let shuffle = this.byShuffleId.get(id);
    if (!shuffle) this.byShuffleId.set(id, (shuffle = new Shuffle(mapStage.partitionCount)));
    return shuffle;
  }

  /** Returns whether any was removed. */
  removeWhere(lost: (writer: ExecutorDescription) => boolean): boolean {
    return [...this.byShuffleId.values()].filter((shuffle) => shuffle.removeWhere(lost)).length > 0;
  }

  writerIds(): Set<number> {
    return new Set([...this.byShuffleId.values()].flatMap((shuffle) => [...shuffle.writerIds]));
  }
}
