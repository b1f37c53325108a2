import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { messageOf, UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { type Address, formatAddress } from '../../common/net/address.js';
import { FrameDecoder, type Received } from './frame-decoder.js';
import { encodeFrame, type Frame } from './frames.js';

/** Turns each direction's byte stream into another. Neither keeps or returns its argument. */
export interface StreamCipher {
  encrypt(plain: Buffer): Buffer;
  /** What can be read so far; throws if the bytes were tampered with. */
  decrypt(sealed: Buffer): Buffer[];
}

/** Time for a last message to leave before the socket is dropped. */
const LINGER_MS = 5000;

/** Frames over one socket. It reads only while it has a receiver, so an idle reader holds the peer back. */
export class Channel {
  readonly peer: Address;
  /** Resolves with the reason, whichever end closed. Never rejects. */
  readonly closed: Promise<Error>;
  private readonly decoder: FrameDecoder;
  private receiver: ((received: Received) => void) | undefined;
  private cipher: StreamCipher | undefined;
  private reason: Error | undefined;
  private onClose: (() => void) | undefined;
  private delivering = false;

  constructor(
    readonly socket: Socket,
    maxFrameBytes: number,
    private readonly log: Logger,
  ) {
    this.peer = { host: socket.remoteAddress ?? 'unknown', port: socket.remotePort ?? 0 };
    this.decoder = new FrameDecoder(maxFrameBytes);
    this.closed = new Promise((resolve) => {
      const settle = (): void => {
        if (!this.reason && this.receiver && this.decoder.unreadBytes > 0)
          this.refuse(new Error('it ended in the middle of a frame'));
        resolve((this.reason ??= this.lost('was closed')));
        this.onClose?.();
      };
      if (socket.closed) settle();
      else socket.once('close', settle);
    });
    socket.on('error', (error) => (this.reason ??= this.lost(`failed (${error.message})`)));
    socket.on('data', (bytes: Buffer) => this.take(bytes));
  }

  get isOpen(): boolean {
    return !this.reason && !this.socket.destroyed;
  }

  /** Bytes reach the wire as they are written, so the kernel may send a file itself. */
  get isPlain(): boolean {
    return !this.cipher && !(this.socket instanceof TLSSocket);
  }

  /** Sets who gets the frames, or with undefined stops reading. A receiver that throws refuses the peer. */
  receive(receiver: ((received: Received) => void) | undefined): void {
    this.receiver = receiver;
    this.deliver();
  }

  /** A frame that has already arrived. For a reader that pulls, in place of a receiver. */
  poll(): Received | undefined {
    return this.decoder.next();
  }

  /** Waits for one frame. */
  async next(): Promise<Received> {
    const received = await new Promise<Received | undefined>((resolve) => {
      this.onClose = () => resolve(undefined);
      this.receive((first) => {
        this.receive(undefined);
        resolve(first);
      });
      if (this.socket.closed) resolve(undefined);
    });
    if (received) return received;
    throw await this.closed;
  }

  send(frame: Frame): void {
    this.write(encodeFrame(frame));
  }

  /** `done` is called once the bytes have left or never will, and may be reused. */
  write(bytes: Buffer, done?: () => void): void {
    if (this.isOpen) this.socket.write(this.cipher?.encrypt(bytes) ?? bytes, done);
    else done?.();
  }

  limitFrames(maxFrameBytes: number): void {
    this.decoder.maxFrameBytes = maxFrameBytes;
  }

  /** Applies to everything after the last frame sent and the last frame received. */
  encryptWith(cipher: StreamCipher): void {
    this.cipher = cipher;
    this.take(this.decoder.takeUnread());
  }

  /** Closes after what was written has left. */
  close(reason: Error = this.lost('was closed')): void {
    if (!this.isOpen) return;
    this.reason = reason;
    const linger = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    void this.closed.then(() => clearTimeout(linger));
    this.socket.destroySoon();
  }

  /** Closes at once, for a peer that has fallen silent. */
  abort(reason: Error): void {
    this.reason ??= reason;
    this.socket.destroy();
  }

  /** Closes because of something that the peer did, and logs what. */
  refuse(error: unknown): void {
    if (this.reason) return;
    const why = messageOf(error);
    this.log.warn({ peer: formatAddress(this.peer) }, `refused a connection: ${why}`);
    this.close(this.lost(`was given up: ${why}`));
  }

  private lost(how: string): UserError {
    return new UserError(`The connection to ${formatAddress(this.peer)} ${how}.`, 'unavailable');
  }

  private take(bytes: Buffer): void {
    if (this.reason) return;
    try {
      for (const plain of this.cipher?.decrypt(bytes) ?? [bytes]) this.decoder.push(plain);
    } catch (error) {
      this.refuse(error);
    }
    this.deliver();
  }

  private deliver(): void {
    if (this.delivering) return;
    this.delivering = true;
    try {
      while (this.receiver && !this.reason) {
        const received = this.decoder.next();
        if (!received) break;
        this.receiver(received);
      }
    } catch (error) {
      this.refuse(error);
    }
    this.delivering = false;
    if (this.receiver) this.socket.resume();
    else this.socket.pause();
  }
}
