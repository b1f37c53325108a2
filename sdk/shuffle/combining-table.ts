import { estimateSize } from './estimate-size.js';
import { INEXACT, writeFingerprint } from './fingerprint.js';
import { asPair, compareKeys, type Key, type Pair } from './keys.js';

/** Folds the values of one key into one combined value. */
export interface Combiner<C = unknown> {
  create(value: unknown): C;
  add(combined: C, value: unknown): C;
  /** `add` keeps each value, so the combined value grows by just that value's size. */
  readonly keepsValues: boolean;
}

/** Includes the pair that an entry becomes when it leaves. */
const ENTRY_BYTES = 144;
const KEPT_VALUE_BYTES = 12;
const INITIAL_SLOT_BITS = 6;
/** Keeps the arrays well below V8's limit on their length. */
const MAX_KEYS = 2 ** 24;
/** V8 makes a substring of this length or more a view that keeps the whole string alive. */
const MIN_VIEW_LENGTH = 13;
/** Records whose lookups are prepared together. */
const STRIDE = 256;
/** The halves of a fingerprint, then the index of its value in `entries`, or 0 if the slot is free. */
const SLOT_CELLS = 3;
/** A smaller table stays in the processor's cache. */
const MIN_PREFETCHED_KEYS = 2048;
const GOLDEN_RATIO = 0x9e3779b1;

/**
 * Pairs combined by key in memory, until a budget is used up. It probes a typed array of fingerprints:
 * a Map cannot compare arrays by value, and is much slower on strings that it has not seen.
 */
export class CombiningTable {
  /** Each key is followed by its combined value, in the order of arrival. */
  private entries: unknown[] = [];
  private cells = new Int32Array(SLOT_CELLS << INITIAL_SLOT_BITS);
  private slotBits = INITIAL_SLOT_BITS;
  private heldBytes = 0;
  private readonly fingerprints = new Int32Array(2 * STRIDE);
  private readonly touched = new Int32Array(STRIDE);

  /** `overflow` takes over the table's pairs whenever it is full. */
  constructor(
    private readonly budgetBytes: number,
    private readonly overflow: (pairs: Pair[]) => void,
  ) {}

  insert(records: readonly unknown[], combiner: Combiner): void {
    const { fingerprints } = this;
    for (let from = 0; from < records.length; from += STRIDE) {
      const count = Math.min(STRIDE, records.length - from);
      for (let index = 0; index < count; index++) {
        writeFingerprint(asPair(records[from + index])[0], fingerprints, 2 * index);
      }
      this.prefetch(count);
      for (let index = 0; index < count; index++) {
        const record = records[from + index] as Pair;
        this.insertOne(record, fingerprints[2 * index]!, fingerprints[2 * index + 1]!, combiner);
      }
    }
  }

  /** Empties the table. */
  take(): Pair[] {
    const { entries } = this;
    const pairs: Pair[] = [];
    for (let at = 0; at < entries.length; at += 2)
      pairs.push([entries[at] as Key, entries[at + 1]]);
    this.entries = [];
    this.cells.fill(0);
    this.heldBytes = 0;
    return pairs;
  }

  /**
   * Touches the slots and entries that the fingerprints lead to. In a large table each lookup waits
   * for memory two or three times in a row; in these short loops the processor overlaps the waits.
   */
  private prefetch(count: number): void {
    const { cells, entries, fingerprints, touched } = this;
    if (entries.length < 2 * MIN_PREFETCHED_KEYS) return;
    for (let index = 0; index < count; index++) {
      touched[index] = this.home(fingerprints[2 * index]!, fingerprints[2 * index + 1]!);
    }
    for (let index = 0; index < count; index++) touched[index] = cells[touched[index]! + 2]!;
    for (let index = 0; index < count; index++) {
      const key = entries[touched[index]! & ~1];
      // The test for null is only there to make the key be read.
      const isCompared = key !== null && fingerprints[2 * index + 1] === INEXACT;
      touched[index] = isCompared && typeof key === 'string' ? key.length : 0;
    }
  }

  private insertOne(record: Pair, low: number, high: number, combiner: Combiner): void {
    const cell = this.find(record[0], low, high);
    const at = this.cells[cell + 2]!;
    if (at === 0) this.addKey(cell, low, high, record[0], combiner.create(detach(record[1])));
    else this.combine(at, record[1], combiner);
    if (this.heldBytes > this.budgetBytes) this.overflow(this.take());
  }

  /** The first cell of the key's slot, or of the free slot where it belongs. */
  private find(key: Key, low: number, high: number): number {
    const { cells, entries } = this;
    for (let cell = this.home(low, high); ; cell = this.after(cell)) {
      const at = cells[cell + 2]!;
      if (at === 0) return cell;
      if (cells[cell] !== low || cells[cell + 1] !== high) continue;
      if (high !== INEXACT) return cell;
      const other = entries[at - 1] as Key;
      if (other === key || compareKeys(other, key) === 0) return cell;
    }
  }

  /** Mixed again, as text is no hash, and one partition's keys share their hash's remainder. */
  private home(low: number, high: number): number {
    const mixed = Math.imul(low ^ Math.imul(high, GOLDEN_RATIO), GOLDEN_RATIO);
    return (Math.imul(mixed ^ (mixed >>> 16), GOLDEN_RATIO) >>> (32 - this.slotBits)) * SLOT_CELLS;
  }

  private after(cell: number): number {
    return cell + SLOT_CELLS === this.cells.length ? 0 : cell + SLOT_CELLS;
  }

  private fill(cell: number, low: number, high: number, at: number): void {
    this.cells[cell] = low;
    this.cells[cell + 1] = high;
    this.cells[cell + 2] = at;
  }

  private addKey(cell: number, low: number, high: number, key: Key, combined: unknown): void {
    this.fill(cell, low, high, this.entries.push(detach(key), combined) - 1);
    this.heldBytes += ENTRY_BYTES + estimateSize(key) + estimateSize(combined);
    const keyCount = this.entries.length / 2;
    if (keyCount === MAX_KEYS) this.overflow(this.take());
    else if (keyCount > (1 << this.slotBits) / 2) this.grow();
  }

  private combine(at: number, value: unknown, combiner: Combiner): void {
    const { entries } = this;
    const combined = entries[at];
    if (typeof combined === 'number' && typeof value === 'number') {
      entries[at] = combiner.add(combined, value);
    } else if (combiner.keepsValues) {
      entries[at] = combiner.add(combined, value);
      this.heldBytes += KEPT_VALUE_BYTES + estimateSize(value);
    } else {
      this.heldBytes -= estimateSize(combined);
      entries[at] = combiner.add(combined, detach(value));
      this.heldBytes += estimateSize(entries[at]);
    }
  }

  private grow(): void {
    const old = this.cells;
    const cells = (this.cells = new Int32Array(SLOT_CELLS << ++this.slotBits));
    for (let from = 0; from < old.length; from += SLOT_CELLS) {
      if (old[from + 2] === 0) continue;
      let cell = this.home(old[from]!, old[from + 1]!);
      while (cells[cell + 2] !== 0) cell = this.after(cell);
      this.fill(cell, old[from]!, old[from + 1]!, old[from + 2]!);
    }
  }
}

/** A copy of a string that may be a view, so that keeping a word does not keep its chunk of a file. */
function detach<T>(value: T): T {
  if (typeof value === 'string' && value.length >= MIN_VIEW_LENGTH)
    return ` ${value}`.slice(1) as T;
  return value;
}
