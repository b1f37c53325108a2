import { deserialize } from 'node:v8';
import { asBuffer } from './frames.js';
import * as Tag from './record-tags.js';

/** Reads what a RecordWriter wrote. Checksums, not this, guard against damage. */
class RecordReader {
  private readonly buffer: Buffer;
  private at = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = asBuffer(bytes);
  }

  get done(): boolean {
    return this.at >= this.buffer.length;
  }

  read(): unknown {
    const tag = this.buffer[this.at++]!;
    if (tag >= Tag.SMALL_INT) return tag - Tag.SMALL_INT;
    if (tag >= Tag.SHORT_ASCII) return this.string('latin1', tag - Tag.SHORT_ASCII);
    if (tag >= Tag.SHORT_ARRAY) return this.array(tag - Tag.SHORT_ARRAY);
    switch (tag) {
      case Tag.UNDEFINED:
        return undefined;
      case Tag.NULL:
        return null;
      case Tag.FALSE:
        return false;
      case Tag.TRUE:
        return true;
      case Tag.INT32:
        return this.int32();
      case Tag.FLOAT64:
        return this.buffer.readDoubleLE(this.skip(8));
      case Tag.ASCII:
        return this.string('latin1', this.int32());
      case Tag.UTF8:
        return this.string('utf8', this.int32());
      case Tag.UTF16:
        return this.string('utf16le', this.int32());
      case Tag.ARRAY:
        return this.array(this.int32());
      case Tag.OBJECT:
        return this.object({}, this.int32());
      case Tag.DICTIONARY:
        return this.object(Object.create(null) as Record<string, unknown>, this.int32());
      case Tag.CLONED:
        return this.cloned(this.int32());
      case Tag.ERROR:
        return withProperties(this.read() as Error, this.read() as ErrorExtras);
      default:
        throw new Error(`A record has the unknown tag ${tag}.`);
    }
  }

  /** Moves on, and gives the offset that it left. */
  private skip(bytes: number): number {
    const start = this.at;
    this.at += bytes;
    return start;
  }

  private int32(): number {
    return this.buffer.readInt32LE(this.skip(4));
  }

  private string(encoding: BufferEncoding, sizeBytes: number): string {
    return this.buffer.toString(encoding, this.skip(sizeBytes), this.at);
  }

  private array(length: number): unknown[] {
    if (length === 2) return [this.read(), this.read()];
    const values = new Array<unknown>(length);
    for (let index = 0; index < length; index++) values[index] = this.read();
    return values;
  }

  private object(object: Record<string, unknown>, count: number): object {
    for (let index = 0; index < count; index++) {
      const key = this.read() as string;
      const value = this.read();
      if (key !== '__proto__') object[key] = value;
      else Object.defineProperty(object, key, { ...OWN_PROPERTY, value });
    }
    return object;
  }

  private cloned(sizeBytes: number): unknown {
    // Copied, as typed arrays come back as views of what they are read from.
    return deserialize(Buffer.from(this.buffer.subarray(this.skip(sizeBytes), this.at)));
  }
}

const OWN_PROPERTY = { enumerable: true, writable: true, configurable: true };

/** What V8 leaves out of an error. */
export type ErrorExtras = [name: string, properties: object];

function withProperties(error: Error, [name, properties]: ErrorExtras): Error {
  if (error.name !== name)
    Object.defineProperty(error, 'name', { ...OWN_PROPERTY, enumerable: false, value: name });
  return Object.assign(error, properties);
}

export function decodeRecord(bytes: Uint8Array): unknown {
  return new RecordReader(bytes).read();
}

/** Appends all the values in `bytes` to `records`. */
export function decodeRecords(bytes: Uint8Array, records: unknown[] = []): unknown[] {
  const reader = new RecordReader(bytes);
  while (!reader.done) records.push(reader.read());
  return records;
}

export function eachRecord(bytes: Uint8Array, visit: (record: unknown) => void): void {
  const reader = new RecordReader(bytes);
  while (!reader.done) visit(reader.read());
}

export function* decodeBatches(bytes: Uint8Array, batchRecords: number): Generator<unknown[]> {
  const reader = new RecordReader(bytes);
  while (!reader.done) {
    const batch = [];
    while (!reader.done && batch.length < batchRecords) batch.push(reader.read());
    yield batch;
  }
}
