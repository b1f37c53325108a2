import { Buffer } from 'node:buffer';
import { messageOf, UserError } from '../../common/errors.js';
import { formatAddress } from '../../common/net/address.js';
import type { Channel } from '../transport/channel.js';
import {
  CHUNK_HEADER_BYTES,
  encodeChunkFrame,
  encodeFrame,
  type Frame,
  MAX_CHUNK_BYTES,
} from '../transport/frames.js';
import type { Block } from './blocks.js';
import { PackedWriter } from './packed-writer.js';
import type { Segment } from './resolver.js';
import type { ServerContext } from './server-context.js';

export type BlockRequest = Extract<Frame, { type: 'chunk-request' | 'stream-request' }>;

interface Transfer {
  request: BlockRequest;
  block: Block;
}

/** The estimated memory of one queue entry, not counting the bytes of its frame. */
const ENTRY_BYTES = 256;
const MAX_BACKLOG_BYTES = 1024 * 1024;
/** How many files to open before their blocks are due, so that the disk waits overlap. */
const LOOK_AHEAD_FILES = 16;
const LOOK_AHEAD_ENTRIES = 256;

/** Sends one connection's replies in order, no faster than the client reads them. */
export class ReplyQueue {
  private waiting: (Buffer | Transfer)[] = [];
  private backlogBytes = 0;
  private sending = false;
  /**
   * Reused for every chunk. That is safe because the writer has finished with one header before it
   * gets the next.
   */
  private readonly chunkHeader = Buffer.alloc(CHUNK_HEADER_BYTES);

  /**
   * `onRoom` is called when the queue has room again, so that the caller can read more requests.
   */
  constructor(
    private readonly channel: Channel,
    private readonly context: ServerContext,
    private readonly onRoom: () => void,
  ) {}

  get isFull(): boolean {
    return this.backlogBytes >= MAX_BACKLOG_BYTES;
  }

  /** True if no reply is being sent. The caller may then write a frame straight to the channel. */
  get isIdle(): boolean {
    return !this.sending;
  }

  addFrame(frame: Frame): void {
    this.add(encodeFrame(frame));
  }

  addBlock(request: BlockRequest, block: Block): void {
    this.context.stats.blocksInTransfer++;
    this.add({ request, block });
  }

  addFailure(request: BlockRequest, error: unknown): void {
    this.add(this.failure(request, error));
  }

  private add(entry: Buffer | Transfer): void {
    this.waiting.push(entry);
    this.backlogBytes += ENTRY_BYTES + (Buffer.isBuffer(entry) ? entry.length : 0);
    if (this.sending) return;
    this.sending = true;
    // Wait until the other requests of this socket read are queued, so that their replies share one
    // write.
    queueMicrotask(() => void this.sendAll());
  }

  private async sendAll(): Promise<void> {
    const writer = new PackedWriter(this.channel, this.context.native());
    while (this.waiting.length > 0) {
      const entries = this.waiting;
      this.waiting = [];
      this.backlogBytes = 0;
      this.onRoom();
      await this.send(entries, writer);
    }
    writer.end();
    this.sending = false;
  }

  private async send(entries: (Buffer | Transfer)[], writer: PackedWriter): Promise<void> {
    const { resolver, stats } = this.context;
    const early = new Map<number, Promise<Segment | Buffer>>();
    let at = 0;
    try {
      for (; at < entries.length && this.channel.isOpen; at++) {
        const entry = entries[at]!;
        if (Buffer.isBuffer(entry)) {
          if (!writer.tryAdd(entry)) await writer.add(entry);
          continue;
        }
        const cached = early.has(at) ? undefined : resolver.locateCached(entry.block);
        const found = cached ?? (await this.locateAhead(entries, at, early));
        const pending = this.transfer(entry.request, found, writer);
        if (pending) await pending;
        stats.blocksInTransfer--;
      }
      await writer.flush();
    } catch (error) {
      // A block's header may already be sent while its bytes cannot be read. The protocol has no
      // way to cancel a block, so close the connection.
      stats.failures++;
      this.channel.refuse(error);
    }
    stats.blocksInTransfer -= entries.slice(at).filter((entry) => !Buffer.isBuffer(entry)).length;
    for (const unused of await Promise.all(early.values()))
      if (!Buffer.isBuffer(unused)) unused.file.release();
  }

  /**
   * Writes one block, or the failure frame that replaces it. To keep small blocks cheap, it returns
   * a promise only if it has to wait.
   */
  private transfer(
    request: BlockRequest,
    found: Segment | Buffer,
    writer: PackedWriter,
  ): Promise<void> | undefined {
    if (Buffer.isBuffer(found)) return writer.tryAdd(found) ? undefined : writer.add(found);
    const { file, sizeBytes } = found;
    if (request.type === 'chunk-request' && sizeBytes > MAX_CHUNK_BYTES) {
      file.release();
      const advice =
        'A block of 2 GiB or more must be fetched as a stream: lower spark.network.maxRemoteBlockSizeFetchToMem.';
      return writer.add(this.failure(request, new UserError(advice)));
    }
    this.context.stats.blocksSent++;
    this.context.stats.bytesSent += sizeBytes;
    const header =
      request.type === 'chunk-request'
        ? encodeChunkFrame(
            {
              type: 'chunk',
              streamId: request.streamId,
              chunkIndex: request.chunkIndex,
              sizeBytes,
            },
            this.chunkHeader,
          )
        : encodeFrame({ type: 'stream', name: request.name, sizeBytes });
    if (!writer.tryAdd(header, found))
      return writer.add(header, found).finally(() => file.release());
    file.release();
    return undefined;
  }

  /**
   * Finds the block of `entries[at]`, or makes a failure frame for it. It also starts to open the
   * files of the next few entries, and keeps those promises in `early`.
   */
  private locateAhead(
    entries: (Buffer | Transfer)[],
    at: number,
    early: Map<number, Promise<Segment | Buffer>>,
  ): Promise<Segment | Buffer> {
    const last = Math.min(entries.length, at + LOOK_AHEAD_ENTRIES);
    let previousPath: string | undefined;
    for (let next = at; next < last && (next === at || early.size < LOOK_AHEAD_FILES); next++) {
      const entry = entries[next]!;
      if (Buffer.isBuffer(entry) || entry.block.dataPath === previousPath) continue;
      previousPath = entry.block.dataPath;
      if (early.has(next)) continue;
      const located = this.context.resolver.locate(entry.block);
      early.set(
        next,
        located.catch((error: unknown) => this.failure(entry.request, error)),
      );
    }
    const found = early.get(at)!;
    early.delete(at);
    return found;
  }

  private failure(request: BlockRequest, cause: unknown): Buffer {
    const error = messageOf(cause);
    this.context.noteFailure(formatAddress(this.channel.peer), error);
    return encodeFrame(
      request.type === 'chunk-request'
        ? { ...request, type: 'chunk-failure', error }
        : { ...request, type: 'stream-failure', error },
    );
  }
}
