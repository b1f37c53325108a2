import { UserError } from '../../common/errors.js';
import type { Block, BlockList } from './blocks.js';
import type { StreamHandle } from './messages.js';

/** What an open stream is taken to cost, beside the bytes of its request. */
const STREAM_BYTES = 1024;
const MAX_OPEN_BYTES = 32 * 1024 * 1024;

/** The lists of blocks that one connection has opened and not yet read. No other can read them. */
export class BlockStreams {
  private readonly open = new Map<
    number,
    { list: BlockList; nextIndex: number; costBytes: number }
  >();
  private openBytes = 0;
  private lastId = 0;

  add(list: BlockList, requestBytes: number): StreamHandle {
    const costBytes = STREAM_BYTES + requestBytes;
    if (this.openBytes + costBytes > MAX_OPEN_BYTES)
      throw new UserError(
        'This connection has opened too many blocks without reading them.',
        'too-large',
      );
    this.lastId++;
    if (list.count > 0) {
      this.open.set(this.lastId, { list, nextIndex: 0, costBytes });
      this.openBytes += costBytes;
    }
    return { streamId: BigInt(this.lastId), chunkCount: list.count };
  }

  /** As in Spark, each block is read once and in order, and a stream ends with its last. */
  take(streamId: number, chunkIndex: number): Block {
    const stream = this.open.get(streamId);
    if (!stream)
      throw new UserError(`Stream ${streamId} is not open on this connection.`, 'not-found');
    if (chunkIndex !== stream.nextIndex)
      throw new UserError(`Chunk ${chunkIndex} was asked for, but ${stream.nextIndex} is next.`);
    if (++stream.nextIndex === stream.list.count) {
      this.open.delete(streamId);
      this.openBytes -= stream.costBytes;
    }
    return stream.list.next();
  }

  /** For a stream request, which names `<streamId>_<chunkIndex>`. */
  takeNamed(name: string): Block {
    const match = /^(\d{1,19})_(\d{1,10})$/.exec(name);
    if (!match) throw new UserError("A stream's name must be STREAM_CHUNK.");
    return this.take(Number(match[1]), Number(match[2]));
  }
}
