import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../../common/errors.js';
import type { BlockFailure, BlockSource } from '../../proto/gen/hearth/v1/executor.js';
import type { BlockPiece } from '../../spark/shuffle/block-client.js';
import { type Block, blocksOf, type FetchLimits, planWaves, type Wave } from './fetch-plan.js';
import { type FrameFormat, FrameSplitter } from './frames.js';
import { decodeRecords } from './record-reader.js';

/** Where one task gets the blocks of its partition of one shuffle. */
export interface BlockStore {
  isLocal(source: BlockSource): boolean;
  readLocal(mapTaskId: number): Iterable<Buffer>;
  fetch(source: BlockSource, mapTaskIds: number[]): AsyncIterable<BlockPiece>;
}

export interface BlockReaderOptions {
  shuffleId: number;
  store: BlockStore;
  format: FrameFormat;
  limits: FetchLimits;
  maxRetries: number;
  retryWaitMs: number;
  signal: AbortSignal;
}

/** Map output is lost or damaged: the driver must have it computed again. */
export class BlockError extends Error {
  override readonly name = 'BlockError';

  constructor(readonly failure: BlockFailure) {
    super(failure.message);
  }
}

type Pieces = Iterable<Buffer> | AsyncIterable<Buffer>;

/** Reads a reduce task's records, a frame at a time. */
export class BlockReader {
  constructor(private readonly options: BlockReaderOptions) {}

  async *read(sources: readonly BlockSource[]): AsyncGenerator<unknown[]> {
    const { store, limits } = this.options;
    const waves = planWaves(blocksOf(sources), ({ source }) => store.isLocal(source), limits);
    let next = this.prefetch(waves[0]);
    for (const [index, wave] of waves.entries()) {
      const fetched = await next;
      if (!wave.streamed) next = this.prefetch(waves[index + 1]);
      for (const block of wave.blocks) {
        const pieces = wave.streamed ? this.stream(block) : fetched.get(block);
        fetched.delete(block);
        yield* this.decode(block, pieces);
      }
      if (wave.streamed) next = this.prefetch(waves[index + 1]);
    }
  }

  private async *decode(block: Block, pieces: Pieces | undefined): AsyncGenerator<unknown[]> {
    const { store, format } = this.options;
    const splitter = new FrameSplitter(block.sizeBytes);
    try {
      for await (const piece of pieces ?? store.readLocal(block.mapTaskId)) {
        for (const frame of splitter.push(piece)) yield decodeRecords(format.open(frame));
      }
      splitter.end();
    } catch (error) {
      throw this.blame(block, error);
    }
  }

  private prefetch(wave: Wave | undefined): Promise<Map<Block, Buffer[]>> {
    const fetched = new Map<Block, Buffer[]>();
    const requests = new Map<BlockSource, Block[]>();
    for (const block of wave && !wave.streamed ? wave.blocks : []) {
      if (this.options.store.isLocal(block.source)) continue;
      if (!requests.has(block.source)) requests.set(block.source, []);
      requests.get(block.source)!.push(block);
      fetched.set(block, []);
    }
    const done = Promise.all(
      [...requests.values()].map(async (blocks) => {
        for await (const [block, bytes] of this.fetch(blocks)) fetched.get(block)!.push(bytes);
      }),
    ).then(() => fetched);
    // It may fail before it is awaited, or never be awaited.
    done.catch(() => {});
    return done;
  }

  private async *stream(block: Block): AsyncGenerator<Buffer> {
    for await (const [, bytes] of this.fetch([block])) yield bytes;
  }

  /** Blocks of one source. A retry goes on from the byte at which the network failed. */
  private async *fetch(blocks: readonly Block[]): AsyncGenerator<[Block, Buffer]> {
    const { store, maxRetries, retryWaitMs, signal } = this.options;
    let finished = 0;
    let deliveredBytes = 0;
    for (let retries = 0; finished < blocks.length; retries++) {
      const mapTaskIds = blocks.slice(finished).map(({ mapTaskId }) => mapTaskId);
      let offsetBytes = 0;
      try {
        for await (const { bytes, last } of store.fetch(blocks[0]!.source, mapTaskIds)) {
          yield [blocks[finished]!, bytes.subarray(Math.max(0, deliveredBytes - offsetBytes))];
          offsetBytes = last ? 0 : offsetBytes + bytes.length;
          deliveredBytes = last ? 0 : Math.max(deliveredBytes, offsetBytes);
          if (last) finished++;
        }
        return;
      } catch (error) {
        const transient = error instanceof UserError && error.kind === 'unavailable';
        if (!transient || retries === maxRetries) {
          throw this.blame(blocks[finished] ?? blocks[0]!, error);
        }
        await sleep(retryWaitMs, undefined, { signal });
      }
    }
  }

  private blame({ source, mapPartition, mapTaskId }: Block, error: unknown): BlockError {
    if (error instanceof BlockError) return error;
    const { shuffleId } = this.options;
    const { executorId, host } = source;
    const message = `Cannot read the output of map task ${mapPartition} of shuffle ${shuffleId} from executor ${executorId} on ${host}: ${messageOf(error)}`;
    return new BlockError({ shuffleId, mapPartition, mapTaskId, executorId, message });
  }
}
