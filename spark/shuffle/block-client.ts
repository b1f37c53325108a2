import { UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { tellsOfHostFailure } from '../../common/host-failure.js';
import { type Address, formatAddress } from '../../common/net/address.js';
import { SilenceTimer } from '../../common/net/silence.js';
import type { Channel } from '../transport/channel.js';
import { RemoteError } from '../transport/connection.js';
import type { Received } from '../transport/frame-decoder.js';
import { encodeFrame } from '../transport/frames.js';
import { SparkTransport, type TransportOptions } from '../transport/transport.js';
import { ProtocolError } from '../transport/wire.js';
import {
  type CorruptionCause,
  decodeCorruptionCause,
  decodeStreamHandle,
  type DiagnoseRequest,
  encodeRequest,
  type FetchRequest,
  type ShuffleRequest,
} from './messages.js';

export interface BlockPiece {
  /** Which block of the request, counted map by map. */
  index: number;
  bytes: Buffer;
  /** The block ends here. An empty block is one empty piece. */
  last: boolean;
}

const MAX_IDLE_PER_SERVER = 4;

/**
 * Reads one application's blocks. Each running fetch has a connection to itself, so a consumer that
 * pauses holds back only its own server's sending, and nothing piles up in memory.
 */
export class BlockClient {
  private readonly transport: SparkTransport;
  private readonly timeoutMs: number;
  private readonly idle = new Map<string, Channel[]>();
  private readonly channels = new Set<Channel>();

  constructor(private readonly options: TransportOptions & { applicationId: string }) {
    this.transport = new SparkTransport(options);
    this.timeoutMs = options.settings.get('spark.shuffle.io.connectionTimeout');
  }

  /** Throws a RemoteError if the server lacks a block, and `unavailable` if it cannot be reached or cannot look. */
  async *fetch(address: Address, request: FetchRequest): AsyncGenerator<BlockPiece, void> {
    const { applicationId } = this.options;
    const channel = await this.borrow(address);
    let finished = false;
    try {
      const reply = await this.ask(channel, { ...request, type: 'fetch-blocks', applicationId });
      const { streamId, chunkCount } = decodeStreamHandle(reply);
      const expected = request.batch ? request.mapIds.length : request.reduceIds.flat().length;
      if (chunkCount !== expected)
        throw new ProtocolError(`the server opened ${chunkCount} blocks of ${expected}`);
      // Streams rather than chunks, as those have no limit on size.
      const requests = Array.from({ length: chunkCount }, (_, index) =>
        encodeFrame({ type: 'stream-request', name: `${streamId}_${index}` }),
      );
      channel.write(Buffer.concat(requests));
      for (let index = 0; index < chunkCount; index++) {
        let bytesLeft = (await this.expect(channel, 'stream')).sizeBytes;
        if (bytesLeft === 0) yield { index, bytes: Buffer.alloc(0), last: true };
        while (bytesLeft > 0) {
          const { bytes } = await this.expect(channel, 'data');
          bytesLeft -= bytes.length;
          yield { index, bytes, last: bytesLeft === 0 };
        }
      }
      finished = true;
    } finally {
      if (finished) this.giveBack(address, channel);
      else this.discard(address, channel);
    }
  }

  async diagnose(address: Address, request: DiagnoseRequest): Promise<CorruptionCause> {
    const { applicationId } = this.options;
    return decodeCorruptionCause(
      await this.request(address, { ...request, type: 'diagnose', applicationId }),
    );
  }

  /** Sends any request that has a single reply, and returns the reply's body. */
  async request(address: Address, request: ShuffleRequest): Promise<Buffer> {
    const channel = await this.borrow(address);
    try {
      const reply = await this.ask(channel, request);
      this.giveBack(address, channel);
      return reply;
    } catch (error) {
      this.discard(address, channel);
      throw error;
    }
  }

  close(): void {
    for (const channel of this.channels) channel.socket.destroy();
    this.idle.clear();
  }

  private async ask(channel: Channel, request: ShuffleRequest): Promise<Buffer> {
    channel.send({ type: 'rpc-request', requestId: 0n, body: encodeRequest(request) });
    return (await this.expect(channel, 'rpc-response')).body;
  }

  private async expect<T extends Received['type']>(
    channel: Channel,
    type: T,
  ): Promise<Extract<Received, { type: T }>> {
    const received = channel.poll() ?? (await this.wait(channel));
    if ('error' in received) {
      const message = received.error.split('\n', 1)[0]!;
      throw tellsOfHostFailure(message)
        ? new UserError(message, 'unavailable')
        : new RemoteError(message);
    }
    if (received.type !== type)
      throw new ProtocolError(`the server sent ${received.type} in place of ${type}`);
    return received as Extract<Received, { type: T }>;
  }

  /** Only time spent waiting for the server counts against it, not the consumer's own pauses. */
  private async wait(channel: Channel): Promise<Received> {
    const deadline = new SilenceTimer(this.timeoutMs, () => {
      const silence = `${formatAddress(channel.peer)} sent nothing for ${formatDuration(this.timeoutMs)}.`;
      channel.abort(new UserError(silence, 'unavailable'));
    });
    try {
      return await channel.next();
    } finally {
      deadline.stop();
    }
  }

  private async borrow(address: Address): Promise<Channel> {
    const key = formatAddress(address);
    const open = this.idle.get(key)?.filter((candidate) => candidate.isOpen) ?? [];
    const spare = open.pop();
    if (open.length > 0) this.idle.set(key, open);
    else this.idle.delete(key);
    spare?.socket.ref();
    if (spare) return spare;

    const channel = await this.transport.dialChannel(address, {
      applicationId: this.options.applicationId,
    });
    this.channels.add(channel);
    void channel.closed.then(() => this.channels.delete(channel));
    return channel;
  }

  /** If the network broke this one, the idle ones are suspect too, and each would cost a retry. */
  private discard(address: Address, channel: Channel): void {
    const key = formatAddress(address);
    if (!channel.isOpen) {
      for (const spare of this.idle.get(key) ?? []) spare.socket.destroy();
      this.idle.delete(key);
    }
    channel.socket.destroy();
  }

  private giveBack(address: Address, channel: Channel): void {
    const key = formatAddress(address);
    const idle = this.idle.get(key) ?? [];
    if (idle.length >= MAX_IDLE_PER_SERVER) return channel.close();
    channel.socket.unref();
    this.idle.set(key, [...idle, channel]);
  }
}
