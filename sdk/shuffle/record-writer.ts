import { crc32 } from 'node:zlib';
import { isNativeError } from 'node:util/types';
import type { ErrorExtras } from './record-reader.js';
import * as Tag from './record-tags.js';
import { NotDataError, serializeWhole } from './whole-copies.js';

const MAX_DEPTH = 500;
const HEADER_BYTES = 5;
const MAX_ASCII = 0x7f;
/** Past this length, asking for the exact UTF-8 size is better than reserving the worst case. */
const LONG_STRING = 4096;
const LONE_SURROGATE = /\p{Surrogate}/u;
/** Past this length, a call into Node hashes faster than a loop. */
const LONG_RECORD_BYTES = 96;
const SAMPLED_ARRAYS = 64;
const NO_BYTES = Buffer.alloc(0);

/** Appends values to a growing buffer. Equal primitives and arrays of them give equal bytes. */
export class RecordWriter {
  private buffer = NO_BYTES;
  private at = 0;
  private arrayCount = 0;
  /** For a cache, which must not change an answer: it also refuses to drop `toString` or `toJSON`. */
  guardsTextForms = false;

  /**
   * Listing each array's keys would slow a shuffle by a third. With `samplesArrays`, only some are
   * looked at for added properties, until one has any.
   */
  constructor(private samplesArrays = false) {}

  get sizeBytes(): number {
    return this.at;
  }

  get capacityBytes(): number {
    return this.buffer.length;
  }

  write(value: unknown): void {
    this.value(value, 0);
  }

  /** For an array that is known to have nothing but its elements, which saves looking. */
  writeElements(values: readonly unknown[]): void {
    this.header(Tag.ARRAY, values.length);
    for (const value of values) this.value(value, 0);
  }

  /** A hash of what has been written since the writer had this size. */
  hashSince(startBytes: number, seed: number): number {
    const { buffer, at } = this;
    let hash = seed + 1;
    if (at - startBytes > LONG_RECORD_BYTES) hash = crc32(buffer.subarray(startBytes, at), hash);
    else {
      hash = Math.imul(hash, 0x9e3779b1);
      for (let index = startBytes; index < at; index++)
        hash = Math.imul(hash ^ buffer[index]!, 0x01000193);
    }
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    return hash ^ (hash >>> 13);
  }

  /** What has been written since the writer had this size, valid until the next write. */
  peek(startBytes: number): Buffer {
    return this.buffer.subarray(startBytes, this.at);
  }

  /** What was written, valid until the next write. The writer starts afresh. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.at);
    this.at = 0;
    return bytes;
  }

  private value(value: unknown, depth: number): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (Array.isArray(value)) this.array(value, deeper(depth));
    else if (value === null) this.tag(Tag.NULL);
    else if (value === undefined) this.tag(Tag.UNDEFINED);
    else if (typeof value === 'boolean') this.tag(value ? Tag.TRUE : Tag.FALSE);
    else if (hasPrototype(value, Object.prototype)) this.object(Tag.OBJECT, value, deeper(depth));
    else if (hasPrototype(value, null)) this.object(Tag.DICTIONARY, value, deeper(depth));
    else if (isNativeError(value)) this.error(value, deeper(depth));
    else this.cloned(value);
  }

  private number(value: number): void {
    this.reserve(9);
    const { buffer, at } = this;
    if ((value | 0) !== value || Object.is(value, -0)) {
      buffer[at] = Tag.FLOAT64;
      // NaN has many bit patterns.
      this.at = buffer.writeDoubleLE(Number.isNaN(value) ? NaN : value, at + 1);
    } else if (value >= 0 && value < Tag.TAG_LIMIT - Tag.SMALL_INT) {
      buffer[this.at++] = Tag.SMALL_INT + value;
    } else {
      this.header(Tag.INT32, value);
    }
  }

  private string(value: string): void {
    const { length } = value;
    if (length < Tag.SMALL_INT - Tag.SHORT_ASCII && this.shortAscii(value)) return;
    const mostBytes = length < LONG_STRING ? length * 3 : Buffer.byteLength(value);
    this.reserve(HEADER_BYTES + mostBytes);
    let sizeBytes = this.buffer.write(value, this.at + HEADER_BYTES);
    let tag = sizeBytes === length ? Tag.ASCII : Tag.UTF8;
    if (tag === Tag.UTF8 && LONE_SURROGATE.test(value)) {
      this.reserve(HEADER_BYTES + length * 2);
      sizeBytes = this.buffer.write(value, this.at + HEADER_BYTES, 'utf16le');
      tag = Tag.UTF16;
    }
    this.header(tag, sizeBytes);
    this.at += sizeBytes;
  }

  /** For a few characters, a loop beats a call into Node. */
  private shortAscii(value: string): boolean {
    const { length } = value;
    this.reserve(length + 1);
    const { buffer, at } = this;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      if (code > MAX_ASCII) return false;
      buffer[at + 1 + index] = code;
    }
    buffer[at] = Tag.SHORT_ASCII + length;
    this.at = at + 1 + length;
    return true;
  }

  private array(values: readonly unknown[], depth: number): void {
    const { length } = values;
    if (this.hasMoreThanElements(values)) return this.cloned(values);
    if (length < Tag.SHORT_ASCII - Tag.SHORT_ARRAY) this.tag(Tag.SHORT_ARRAY + length);
    else this.header(Tag.ARRAY, length);
    for (let index = 0; index < length; index++) this.value(values[index], depth);
  }

  /** Such as a regular expression's match, which has `index` and `groups`. */
  private hasMoreThanElements(values: readonly unknown[]): boolean {
    const { length, input } = values as readonly unknown[] & { input?: unknown };
    if (input !== undefined || (values.constructor as unknown) !== Array) return true;
    if (this.samplesArrays && (length === 2 || !this.isSampled())) return false;
    const keys = Object.keys(values);
    if (keys.length === length && (length === 0 || keys.at(-1) === `${length - 1}`)) return false;
    this.samplesArrays = false;
    return true;
  }

  private isSampled(): boolean {
    return ++this.arrayCount <= SAMPLED_ARRAYS || this.arrayCount % SAMPLED_ARRAYS === 0;
  }

  private object(tag: number, value: Record<string, unknown>, depth: number): void {
    const keys = Object.keys(value);
    this.header(tag, keys.length);
    for (const key of keys) {
      this.string(key);
      this.value(value[key], depth);
    }
  }

  private error(error: Error, depth: number): void {
    this.tag(Tag.ERROR);
    this.cloned(error);
    this.value([error.name, { ...error }] satisfies ErrorExtras, depth);
  }

  private cloned(value: unknown): void {
    const bytes = serializeWhole(value, this.guardsTextForms);
    this.header(Tag.CLONED, bytes.length);
    this.reserve(bytes.length);
    this.at += bytes.copy(this.buffer, this.at);
  }

  private tag(tag: number): void {
    this.reserve(1);
    this.buffer[this.at++] = tag;
  }

  private header(tag: number, count: number): void {
    this.reserve(HEADER_BYTES);
    this.buffer[this.at] = tag;
    this.at = this.buffer.writeInt32LE(count, this.at + 1);
  }

  private reserve(bytes: number): void {
    if (this.at + bytes <= this.buffer.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.at + bytes, this.buffer.length * 2, 32));
    if (this.at > 0) this.buffer.copy(grown, 0, 0, this.at);
    this.buffer = grown;
  }
}

export function encodeRecord(value: unknown): Buffer {
  const writer = new RecordWriter();
  writer.write(value);
  return writer.take();
}

function hasPrototype(value: unknown, prototype: object | null): value is Record<string, unknown> {
  return typeof value === 'object' && Object.getPrototypeOf(value) === prototype;
}

function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new NotDataError(`A value holds itself, or is nested more than ${MAX_DEPTH} deep.`);
}
