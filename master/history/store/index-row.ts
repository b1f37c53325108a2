// A row has fixed offsets, so that a query can pass over it without making an object or a string.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { FIGURES } from '../../../common/usage-figures.js';
import type { HistoryEntry } from '../../../proto/gen/hearth/v1/history.js';
import { UsageFigures } from '../../../proto/gen/hearth/v1/usage.js';
import { fileStem } from './layout.js';

/** A withdrawn row says that the entry has moved to another hour. */
const KINDS = ['application', 'driver', 'withdrawn'];
const TEXTS = ['id', 'name', 'user', 'queue', 'state', 'reason', 'driverId', 'gateway'] as const;
/** Keeps a row's length within 16 bits. */
const MAX_TEXT_LENGTH = 2000;

// Numbers are little-endian. The checksum is the CRC-32 of all that follows it.
const CHECKSUM = 0;
const LENGTH = 4;
const KIND = 6;
const PROVEN = 7;
const REVISION = 8;
const KEY = 12;
const STARTED = 20;
const ENDED = 28;
const FIRST_FIGURE = 36;
/** Where each text ends, after its closing NUL. */
const TEXT_ENDS = FIRST_FIGURE + 8 * FIGURES.length;
const FIRST_TEXT = TEXT_ENDS + 2 * TEXTS.length;

export type TextField = (typeof TEXTS)[number];

export function encodeRow(entry: HistoryEntry, revision: number): Buffer {
  const texts = TEXTS.map((field) => Buffer.from(`${entry[field].slice(0, MAX_TEXT_LENGTH)}\0`));
  const row = Buffer.concat([Buffer.alloc(FIRST_TEXT), ...texts]);
  row.writeUInt16LE(row.length, LENGTH);
  row.writeUInt8(KINDS.indexOf(entry.kind), KIND);
  row.writeUInt8(Number(entry.proven), PROVEN);
  row.writeUInt32LE(revision, REVISION);
  row.writeDoubleLE(createHash('sha256').update(fileStem(entry)).digest().readUIntLE(0, 6), KEY);
  row.writeDoubleLE(entry.startedAtMs, STARTED);
  row.writeDoubleLE(entry.endedAtMs, ENDED);
  FIGURES.forEach((name, index) => row.writeDoubleLE(entry.usage![name], FIRST_FIGURE + 8 * index));
  let end = FIRST_TEXT;
  texts.forEach((text, index) => row.writeUInt16LE((end += text.length), TEXT_ENDS + 2 * index));
  row.writeUInt32LE(crc32(row.subarray(LENGTH)), CHECKSUM);
  return row;
}

/** A cursor over the rows in a buffer. */
export class Row {
  at = 0;
  private readonly view: DataView;

  constructor(private readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Whether a sound row begins here, and ends by `end`. */
  isSound(end: number): boolean {
    const { at, bytes } = this;
    if (at + FIRST_TEXT > end) return false;
    const { length } = this;
    if (length <= FIRST_TEXT || at + length > end || length !== this.textEnd(TEXTS.length - 1))
      return false;
    const checked = new Uint8Array(bytes.buffer, bytes.byteOffset + at + LENGTH, length - LENGTH);
    return crc32(checked) === this.view.getUint32(at + CHECKSUM, true);
  }

  get length(): number {
    return this.view.getUint16(this.at + LENGTH, true);
  }

  get kind(): string {
    return KINDS[this.view.getUint8(this.at + KIND)] ?? 'withdrawn';
  }

  get proven(): boolean {
    return this.view.getUint8(this.at + PROVEN) === 1;
  }

  get revision(): number {
    return this.view.getUint32(this.at + REVISION, true);
  }

  /** The same for all revisions of an entry. */
  get key(): number {
    return this.view.getFloat64(this.at + KEY, true);
  }

  get startedAtMs(): number {
    return this.view.getFloat64(this.at + STARTED, true);
  }

  get endedAtMs(): number {
    return this.view.getFloat64(this.at + ENDED, true);
  }

  /** By its place in FIGURES. */
  figure(index: number): number {
    return this.view.getFloat64(this.at + FIRST_FIGURE + 8 * index, true);
  }

  /** With `last`, all the texts up to that one, with a NUL between them. */
  text(field: TextField, last = field): string {
    const index = TEXTS.indexOf(field);
    const start = index === 0 ? FIRST_TEXT : this.textEnd(index - 1);
    const end = this.textEnd(TEXTS.indexOf(last)) - 1;
    return this.bytes.toString('utf8', this.at + start, this.at + end);
  }

  copy(): Buffer {
    return Buffer.from(this.bytes.subarray(this.at, this.at + this.length));
  }

  entry(): HistoryEntry {
    const { kind, proven, startedAtMs, endedAtMs } = this;
    const usage = UsageFigures.create();
    FIGURES.forEach((name, index) => (usage[name] = this.figure(index)));
    const texts = Object.fromEntries(TEXTS.map((field) => [field, this.text(field)]));
    return { ...(texts as Record<TextField, string>), kind, proven, startedAtMs, endedAtMs, usage };
  }

  private textEnd(index: number): number {
    return this.view.getUint16(this.at + TEXT_ENDS + 2 * index, true);
  }
}
