import { closeSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { encodeIndex } from '../../spark/shuffle/layout.js';
import { LOCAL_DIRS_REMEDY, type SpillFile, writeAll, writingIn } from './file-ranges.js';
import { FRAME_BYTES } from './frames.js';
import { RecordWriter } from './record-writer.js';
import type { SpillSpace } from './spill-space.js';

interface Bucket {
  readonly writer: RecordWriter;
  readonly frames: Buffer[];
}

export interface MapOutputPaths {
  data: string;
  index: string;
}

const BUCKET_BYTES = 300;
const WRITE_BYTES = 256 * 1024;

/** Writes one map task's records as a data file, a block for each partition, and its index. */
export class MapOutputWriter {
  /** A sum, so that a rerun which meets the same records in another order gets the same. */
  checksum = 0;
  private buckets: (Bucket | undefined)[];
  private heldBytes = 0;
  private spillFile?: SpillFile;
  /** For each spill, the offsets of its partitions and of its end. */
  private readonly spills: Float64Array[] = [];

  constructor(
    private readonly partitionCount: number,
    private readonly space: SpillSpace,
  ) {
    this.buckets = new Array<Bucket | undefined>(partitionCount);
  }

  write(partition: number, record: unknown): void {
    const bucket = this.buckets[partition] ?? this.addBucket(partition);
    const { writer } = bucket;
    this.heldBytes -= writer.capacityBytes;
    const startBytes = writer.sizeBytes;
    writer.write(record);
    this.checksum = (this.checksum + writer.hashSince(startBytes, partition)) | 0;
    this.heldBytes += writer.capacityBytes;
    if (writer.sizeBytes >= FRAME_BYTES) {
      const frame = this.space.format.seal(writer.take());
      bucket.frames.push(frame);
      this.heldBytes += frame.length;
    }
    if (this.heldBytes > this.space.budgetBytes) this.spill();
  }

  /** The size of each block. The index comes last, so a reader never sees half an output. */
  finish(paths: MapOutputPaths): number[] {
    return writingIn(dirname(paths.data), LOCAL_DIRS_REMEDY, () => this.writeFiles(paths));
  }

  private writeFiles(paths: MapOutputPaths): number[] {
    for (const path of [paths.data, paths.index]) mkdirSync(dirname(path), { recursive: true });
    const fd = openSync(paths.data, 'w');
    try {
      const sizes = this.writeBlocks(fd);
      writeFileSync(paths.index, encodeIndex(sizes));
      return sizes;
    } catch (error) {
      for (const path of [paths.data, paths.index]) rmSync(path, { force: true });
      throw error;
    } finally {
      closeSync(fd);
    }
  }

  private writeBlocks(fd: number): number[] {
    const sizes = new Array<number>(this.partitionCount).fill(0);
    let pending: Buffer[] = [];
    let pendingBytes = 0;
    for (let partition = 0; partition < this.partitionCount; partition++) {
      for (const piece of this.piecesOf(partition)) {
        sizes[partition]! += piece.length;
        pending.push(piece);
        pendingBytes += piece.length;
        if (pendingBytes < WRITE_BYTES) continue;
        writeAll(fd, Buffer.concat(pending));
        pending = [];
        pendingBytes = 0;
      }
    }
    writeAll(fd, Buffer.concat(pending));
    return sizes;
  }

  private *piecesOf(partition: number): Generator<Buffer> {
    for (const offsets of this.spills) {
      yield* this.spillFile!.read(offsets[partition]!, offsets[partition + 1]!);
    }
    yield* this.framesOf(partition);
  }

  private framesOf(partition: number): Buffer[] {
    const bucket = this.buckets[partition];
    if (!bucket) return [];
    const { writer, frames } = bucket;
    return writer.sizeBytes > 0 ? [...frames, this.space.format.seal(writer.take())] : frames;
  }

  private addBucket(partition: number): Bucket {
    this.heldBytes += BUCKET_BYTES;
    return (this.buckets[partition] = { writer: new RecordWriter(true), frames: [] });
  }

  private spill(): void {
    const file = (this.spillFile ??= this.space.createFile());
    const offsets = new Float64Array(this.partitionCount + 1).fill(file.sizeBytes);
    for (let partition = 0; partition < this.partitionCount; partition++) {
      for (const frame of this.framesOf(partition)) file.append(frame);
      offsets[partition + 1] = file.sizeBytes;
    }
    this.spills.push(offsets);
    this.buckets = new Array<Bucket | undefined>(this.partitionCount);
    this.heldBytes = 0;
  }
}
