import { messageOf, UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { type Address, formatAddress } from '../../common/net/address.js';
import { watchHost } from '../../common/net/host-silence.js';
import type { Channel } from './channel.js';
import type { Received } from './frame-decoder.js';
import type { Frame } from './frames.js';
import { ProtocolError } from './wire.js';

/** Called in the order of arrival. */
export interface RpcHandler {
  /** Returns the reply. A throw is sent as a failure; a ProtocolError also refuses the connection. */
  request(body: Buffer, connection: Connection): Buffer | Promise<Buffer>;
  /** A throw refuses the connection. */
  message(body: Buffer, connection: Connection): void;
}

/** The peer answered a request with a failure. */
export class RemoteError extends Error {
  override readonly name = 'RemoteError';
}

interface Waiter {
  resolve(body: Buffer): void;
  reject(error: Error): void;
}

const MAX_UNSENT_BYTES = 64 * 1024 * 1024;
const MAX_REQUESTS_IN_HAND = 10_000;

/** Requests, replies and one-way messages in both directions, whichever end dialled. */
export class Connection {
  readonly peer: Address;
  /** Resolves with the reason, whichever end closed. Never rejects. */
  readonly closed: Promise<Error>;
  private readonly waiters = new Map<bigint, Waiter>();
  private lastRequestId = 0n;
  private requestsInHand = 0;

  constructor(
    private readonly channel: Channel,
    private readonly handler: RpcHandler,
    private readonly defaultTimeoutMs: number,
  ) {
    this.peer = channel.peer;
    this.closed = channel.closed;
    void this.closed.then((reason) => this.waiters.forEach((waiter) => waiter.reject(reason)));
    // Frames may be waiting already, and the creator must get hold of this object first.
    setImmediate(() => channel.receive((received) => this.dispatch(received)));
  }

  get isOpen(): boolean {
    return this.channel.isOpen;
  }

  /** Rejects with a RemoteError, or as `unavailable` on a timeout or a closed connection. */
  async request(body: Buffer, timeoutMs = this.defaultTimeoutMs): Promise<Buffer> {
    if (!this.isOpen) throw await this.closed;
    const requestId = ++this.lastRequestId;
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise((resolve, reject) => {
        const late = `${formatAddress(this.peer)} did not answer within ${formatDuration(timeoutMs)}.`;
        timer = setTimeout(() => reject(new UserError(late, 'unavailable')), timeoutMs);
        this.waiters.set(requestId, { resolve, reject });
        this.transmit({ type: 'rpc-request', requestId, body });
      });
    } finally {
      clearTimeout(timer);
      this.waiters.delete(requestId);
    }
  }

  /** A one-way message; dropped if the connection is closed. */
  send(body: Buffer): void {
    this.transmit({ type: 'one-way', body });
  }

  /** Closes, with a SilentHostError, if the peer's host stops answering. The peer itself may pause. */
  closeIfHostIsSilent(limitMs: number): void {
    const stop = watchHost(this.channel.socket, limitMs, (error) => this.channel.abort(error));
    void this.closed.then(stop);
  }

  /** A Spark JVM logs a failure that answers no request as one warning, with the text. */
  warnPeer(text: string): void {
    this.transmit({ type: 'rpc-failure', requestId: 0n, error: text });
  }

  /** Closes after what was sent has left. */
  close(): void {
    this.channel.close();
  }

  /** Closes, and logs the reason as the peer's fault. */
  refuse(reason: unknown): void {
    this.channel.refuse(reason);
  }

  private transmit(frame: Frame): void {
    if (this.channel.socket.writableLength > MAX_UNSENT_BYTES)
      this.refuse('it does not read what it is sent');
    else this.channel.send(frame);
  }

  private dispatch(frame: Received): void {
    switch (frame.type) {
      case 'rpc-request':
        if (this.requestsInHand >= MAX_REQUESTS_IN_HAND)
          throw new ProtocolError(`it has over ${MAX_REQUESTS_IN_HAND} requests unanswered`);
        return void this.answer(frame.requestId, frame.body);
      case 'one-way':
        return this.handler.message(frame.body, this);
      case 'rpc-response':
        return this.waiters.get(frame.requestId)?.resolve(frame.body);
      case 'rpc-failure':
        return this.waiters.get(frame.requestId)?.reject(new RemoteError(frame.error));
      default:
        throw new ProtocolError(`a ${frame.type} frame has no place on an RPC connection`);
    }
  }

  private async answer(requestId: bigint, request: Buffer): Promise<void> {
    this.requestsInHand++;
    try {
      const reply = this.handler.request(request, this);
      const body = Buffer.isBuffer(reply) ? reply : await reply;
      this.transmit({ type: 'rpc-response', requestId, body });
    } catch (error) {
      this.transmit({ type: 'rpc-failure', requestId, error: messageOf(error) });
      if (error instanceof ProtocolError) this.refuse(error);
    } finally {
      this.requestsInHand--;
    }
  }
}
