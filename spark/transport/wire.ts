/** The peer broke the protocol, so its connection cannot go on. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}

/** Buffer's own 64-bit methods work by bigint arithmetic, which is several times slower than this. */
const scratch = new DataView(new ArrayBuffer(8));

/** Reads Spark's big-endian fields. No count is believed beyond the bytes that are there. */
export class WireReader {
  constructor(
    private readonly buffer: Buffer,
    private offset = 0,
    private readonly end = buffer.length,
  ) {}

  u8(): number {
    return this.buffer[this.advance(1)]!;
  }

  i32(): number {
    return readI32(this.buffer, this.advance(4));
  }

  i64(): bigint {
    scratch.setInt32(0, this.i32());
    scratch.setInt32(4, this.i32());
    return scratch.getBigInt64(0);
  }

  /** An i64 that is a size or an id, and so fits a number. */
  long(): number {
    const value = readLong(this.buffer, this.advance(8));
    if (!Number.isSafeInteger(value)) throw new ProtocolError('a 64-bit field is out of range');
    return value;
  }

  bytes(): Buffer {
    return this.buffer.subarray(this.advance(this.i32()), this.offset);
  }

  string(): string {
    return this.buffer.toString('utf8', this.advance(this.i32()), this.offset);
  }

  /** Every kind of element takes at least four bytes. */
  array<T>(readElement: () => T): T[] {
    const count = this.i32();
    if (count < 0 || count * 4 > this.end - this.offset)
      throw new ProtocolError(`an array claims ${count} elements that the message does not hold`);
    // Of its exact size, as a request can hold a million short arrays.
    const elements = new Array<T>(count);
    for (let at = 0; at < count; at++) elements[at] = readElement();
    return elements;
  }

  strings(): string[] {
    return this.array(() => this.string());
  }

  private advance(sizeBytes: number): number {
    const start = this.offset;
    if (sizeBytes < 0 || sizeBytes > this.end - start)
      throw new ProtocolError('a message ends in the middle of a field');
    this.offset += sizeBytes;
    return start;
  }
}

export class WireWriter {
  private buffer = Buffer.allocUnsafe(64);
  private offset = 0;

  u8(value: number): this {
    this.offset = this.room(1).writeUInt8(value, this.offset);
    return this;
  }

  i32(value: number): this {
    this.offset = this.room(4).writeInt32BE(value, this.offset);
    return this;
  }

  i64(value: bigint | number): this {
    writeI64(this.room(8), BigInt(value), this.offset);
    this.offset += 8;
    return this;
  }

  bytes(value: Uint8Array): this {
    this.i32(value.length).room(value.length).set(value, this.offset);
    this.offset += value.length;
    return this;
  }

  string(value: string): this {
    return this.bytes(Buffer.from(value));
  }

  array<T>(elements: readonly T[], writeElement: (element: T) => unknown): this {
    this.i32(elements.length);
    for (const element of elements) writeElement(element);
    return this;
  }

  strings(values: readonly string[]): this {
    return this.array(values, (value) => this.string(value));
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.offset);
  }

  private room(sizeBytes: number): Buffer {
    if (this.offset + sizeBytes > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * this.offset + sizeBytes);
      this.buffer.copy(larger, 0, 0, this.offset);
      this.buffer = larger;
    }
    return this.buffer;
  }
}

// Several of these run for every block, where Buffer's argument checks cost more than the work.
// So the caller sees to the bounds.

function readI32(buffer: Buffer, offset: number): number {
  return (
    (buffer[offset]! << 24) |
    (buffer[offset + 1]! << 16) |
    (buffer[offset + 2]! << 8) |
    buffer[offset + 3]!
  );
}

export function writeI32(buffer: Buffer, value: number, offset: number): void {
  buffer[offset] = value >> 24;
  buffer[offset + 1] = value >> 16;
  buffer[offset + 2] = value >> 8;
  buffer[offset + 3] = value;
}

/** An i64 as a number: exact up to 2^53. */
export function readLong(buffer: Buffer, offset: number): number {
  return readI32(buffer, offset) * 2 ** 32 + (readI32(buffer, offset + 4) >>> 0);
}

export function writeLong(buffer: Buffer, value: number, offset: number): void {
  writeI32(buffer, Math.floor(value / 2 ** 32), offset);
  writeI32(buffer, value, offset + 4);
}

export function writeI64(buffer: Buffer, value: bigint, offset: number): void {
  scratch.setBigInt64(0, value);
  writeI32(buffer, scratch.getInt32(0), offset);
  writeI32(buffer, scratch.getInt32(4), offset + 4);
}
