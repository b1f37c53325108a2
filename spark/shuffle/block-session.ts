import { messageOf, UserError } from '../../common/errors.js';
import { formatAddress } from '../../common/net/address.js';
import { isSameKey, type UserKey } from '../../common/security/user-secret.js';
import type { Channel } from '../transport/channel.js';
import type { Received } from '../transport/frame-decoder.js';
import type { AcceptedChannel } from '../transport/transport.js';
import { ProtocolError } from '../transport/wire.js';
import { BlockStreams } from './block-streams.js';
import { blocksOfFetch, blocksOfIds, quoted } from './blocks.js';
import { diagnose } from './diagnosis.js';
import type { ExecutorDirs } from './layout.js';
import {
  decodeRequest,
  encodeBlocksRemoved,
  encodeCorruptionCause,
  encodeLocalDirs,
  encodeStreamHandle,
  type ShuffleRequest,
} from './messages.js';
import { type BlockRequest, ReplyQueue } from './reply-queue.js';
import type { ExecutorDirectory, ServerContext } from './server-context.js';

const MAX_REQUESTS_IN_HAND = 8;

/** One client's connection to a block server. It stops reading requests while replies pile up. */
export class BlockSession {
  private readonly streams = new BlockStreams();
  private readonly replies: ReplyQueue;
  private requestsInHand = 0;

  constructor(
    private readonly channel: Channel,
    private readonly client: Pick<AcceptedChannel, 'applicationId' | 'key'>,
    private readonly context: ServerContext,
  ) {
    this.replies = new ReplyQueue(channel, context, () => this.readIfRoom());
  }

  readIfRoom(): void {
    this.channel.receive(this.isBusy ? undefined : this.dispatch);
  }

  private get isBusy(): boolean {
    return this.replies.isFull || this.requestsInHand >= MAX_REQUESTS_IN_HAND;
  }

  private readonly dispatch = (frame: Received): void => {
    if (frame.type === 'chunk-request' || frame.type === 'stream-request') this.sendBlock(frame);
    else if (frame.type === 'rpc-request') void this.answer(frame.requestId, frame.body);
    else throw new ProtocolError(`a ${frame.type} frame is not a shuffle request`);
    if (this.isBusy) this.channel.receive(undefined);
  };

  private sendBlock(request: BlockRequest): void {
    const { stats, maxBlocksInTransfer } = this.context;
    if (stats.blocksInTransfer >= maxBlocksInTransfer)
      throw new Error(
        `spark.shuffle.maxChunksBeingTransferred (${maxBlocksInTransfer}) is reached`,
      );
    try {
      const block =
        request.type === 'chunk-request'
          ? this.streams.take(Number(request.streamId), request.chunkIndex)
          : this.streams.takeNamed(request.name);
      this.replies.addBlock(request, block);
    } catch (error) {
      this.replies.addFailure(request, error);
    }
  }

  private async answer(requestId: bigint, request: Buffer): Promise<void> {
    this.requestsInHand++;
    try {
      const body = await this.serve(decodeRequest(request), request.length);
      this.replies.addFrame({ type: 'rpc-response', requestId, body });
    } catch (cause) {
      const failure = { type: 'rpc-failure', requestId, error: messageOf(cause) } as const;
      if (cause instanceof ProtocolError) {
        this.context.stats.failures++;
        if (this.replies.isIdle) this.channel.send(failure);
        this.channel.refuse(cause);
      } else {
        this.context.noteFailure(formatAddress(this.channel.peer), failure.error);
        this.replies.addFrame(failure);
      }
    }
    this.requestsInHand--;
    this.readIfRoom();
  }

  private async serve(request: ShuffleRequest, requestBytes: number): Promise<Buffer> {
    const { resolver, executors, stats } = this.context;
    const { applicationId } = request;
    const { key } = this.client;
    demandOwnApplication(this.client.applicationId, applicationId);
    if (key) demandOwner(executors, applicationId, key);
    const dirsOf = (executorId: string): ExecutorDirs =>
      this.findExecutor(applicationId, executorId);
    const startMs = performance.now();

    switch (request.type) {
      case 'fetch-blocks':
      case 'open-blocks': {
        const dirs = dirsOf(request.executorId);
        const list =
          'blockIds' in request
            ? blocksOfIds(dirs, request.blockIds)
            : blocksOfFetch(dirs, request);
        const handle = this.streams.add(list, requestBytes);
        stats.opens.since(startMs);
        return encodeStreamHandle(handle);
      }
      case 'register-executor':
        if (!executors.register) throw new UserError('This is an executor, not a shuffle service.');
        await executors.register(applicationId, request.executorId, request, key);
        stats.registrations.since(startMs);
        return Buffer.alloc(0);
      case 'remove-blocks':
        return encodeBlocksRemoved(
          await resolver.remove(dirsOf(request.executorId), request.blockIds),
        );
      case 'get-local-dirs':
        return encodeLocalDirs(
          new Map(request.executorIds.map((id) => [id, dirsOf(id).localDirs])),
        );
      case 'diagnose':
        return encodeCorruptionCause(await diagnose(resolver, dirsOf(request.executorId), request));
    }
  }

  private findExecutor(applicationId: string, executorId: string): ExecutorDirs {
    const dirs = this.context.executors.find(applicationId, executorId);
    if (dirs) return dirs;
    throw new UserError(
      `Executor ${quoted(executorId)} of application ${quoted(applicationId)} is not registered here.`,
      'not-found',
    );
  }
}

/** A caller that authenticated for one application may touch no other's blocks. */
export function demandOwnApplication(own: string | undefined, wanted: string): void {
  if (own !== undefined && own !== wanted)
    throw new UserError(
      `This connection authenticated for application ${quoted(own)}, not for ${quoted(wanted)}.`,
      'denied',
    );
}

/** A user's secret opens only the applications that were started with it. */
export function demandOwner(executors: ExecutorDirectory, wanted: string, key: UserKey): void {
  if (isSameKey(executors.ownerOf?.(wanted), key)) return;
  throw new UserError(
    `No worker of this host has said that application ${quoted(wanted)} runs with this secret of ${key.user}.`,
    'denied',
  );
}
