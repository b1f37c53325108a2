import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Channel } from '../transport/channel.js';
import type { BlockFile } from './block-file.js';
import type { NativeIo } from './native-io.js';
import type { Segment } from './resolver.js';

const BUFFER_BYTES = 256 * 1024;
const MAX_SPARE_BUFFERS = 16;
const MAX_DISK_READS = 32;
/** A reader that never makes us wait must not keep timers and other readers from their turn. */
const FLUSHES_PER_TURN = 8;
/** Bounds how long one call holds a pool thread. */
const MAX_SENDFILE_BYTES = 16 * 1024 * 1024;
const WAKE_UP_BYTES = 16 * 1024;

const spareBuffers: Buffer[] = [];

/**
 * Packs frames and file segments into one reused buffer, so that many small blocks cost one write.
 * That buffer is all the memory that a transfer takes, whatever the block's size or the reader's pace.
 */
export class PackedWriter {
  private readonly buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private usedBytes = 0;
  private diskReads: Promise<unknown>[] = [];
  private flushes = 0;

  constructor(
    private readonly channel: Channel,
    private readonly native: NativeIo | undefined,
  ) {}

  /**
   * Adds the header and the segment if they fit in the buffer now. The caller may release the
   * segment's file at once.
   */
  tryAdd(header: Buffer, segment?: Segment): boolean {
    const fits = this.usedBytes + header.length + (segment?.sizeBytes ?? 0) <= BUFFER_BYTES;
    if (!fits || this.diskReads.length >= MAX_DISK_READS) return false;
    this.buffer.set(header, this.usedBytes);
    this.usedBytes += header.length;
    if (segment) this.load(segment.file, segment.position, segment.sizeBytes);
    return true;
  }

  /** For what `tryAdd` declined. */
  async add(header: Buffer, segment?: Segment): Promise<void> {
    await this.flush();
    if (this.tryAdd(header, segment)) return;
    await this.write(header);
    if (segment) await this.stream(segment);
  }

  async flush(): Promise<void> {
    if (this.diskReads.length > 0) await Promise.all(this.diskReads);
    this.diskReads = [];
    if (this.usedBytes === 0) return;
    await this.write(this.buffer.subarray(0, this.usedBytes));
    this.usedBytes = 0;
    if (++this.flushes % FLUSHES_PER_TURN === 0) await nextTurn();
  }

  /** Gives the buffer back, unless a failure left it in use. Nothing may be added afterwards. */
  end(): void {
    if (this.usedBytes === 0 && this.channel.isOpen && spareBuffers.length < MAX_SPARE_BUFFERS)
      spareBuffers.push(this.buffer);
  }

  private async stream({ file, position, sizeBytes }: Segment): Promise<void> {
    const kernel = this.channel.isPlain ? this.native : undefined;
    const end = position + sizeBytes;
    while (position < end && this.channel.isOpen) {
      let pieceBytes = BUFFER_BYTES;
      if (kernel) {
        const wantedBytes = Math.min(end - position, MAX_SENDFILE_BYTES);
        const sentBytes = await kernel.sendFile(
          this.channel.socket,
          file.fd,
          position,
          wantedBytes,
        );
        position += sentBytes;
        // An ordinary write is how to wait for room in the socket, and to learn of errors.
        if (sentBytes > 0) pieceBytes = WAKE_UP_BYTES;
      }
      pieceBytes = Math.min(pieceBytes, end - position);
      this.load(file, position, pieceBytes);
      position += pieceBytes;
      await this.flush();
    }
  }

  private load(file: BlockFile, position: number, sizeBytes: number): void {
    if (sizeBytes === 0) return;
    const start = this.usedBytes;
    this.usedBytes += sizeBytes;
    const cachedBytes =
      this.native?.readCached(file.fd, this.buffer, start, sizeBytes, position) ?? 0;
    if (cachedBytes === sizeBytes) return;
    const rest = this.buffer.subarray(start + cachedBytes, this.usedBytes);
    const read = file.retain().read(rest, position + cachedBytes);
    // A failure is reported by the flush.
    read.finally(() => file.release()).catch(() => {});
    this.diskReads.push(read);
  }

  private write(bytes: Buffer): Promise<void> {
    return new Promise((resolve) => this.channel.write(bytes, () => resolve()));
  }
}
