import type { CounterChange } from '../../proto/gen/hearth/v1/executor.js';
import { decodeRecord } from '../shuffle/record-reader.js';
import { encodeRecord } from '../shuffle/record-writer.js';
import type { Parcel } from './parcels.js';

export interface Broadcast<T> {
  readonly value: T;
}

/** A sum that tasks add to, and the job reads. */
export interface Counter {
  add(amount?: number): void;
  readonly value: number;
}

/** The job sees a copy too, so that it sees what its tasks do. */
export class DriverBroadcast implements Broadcast<unknown> {
  readonly #parcel: Parcel;
  #copy?: { value: unknown };
  #isRead = false;
  /** How many actions came after a read of the value by the job. */
  #readCount = 0;

  constructor(parcel: Parcel) {
    this.#parcel = parcel;
  }

  static parcelOf(value: object): Parcel | undefined {
    return #parcel in value ? value.#parcel : undefined;
  }

  /**
   * Whether the job has changed a broadcast's value. The check encodes the value, which is costly
   * for a large one. So a large value is checked only after the job has read it, and less often
   * each time.
   */
  static isChanged(broadcast: object): boolean {
    if (!(#copy in broadcast) || !broadcast.#copy) return false;
    if (!broadcast.#parcel.ref.bytes && !broadcast.#isCheckDue()) return false;
    const [sent, now] = [broadcast.#parcel.read(), encodeRecord(broadcast.#copy.value)];
    // A copy may be encoded otherwise than its original.
    return !now.equals(sent) && !now.equals(encodeRecord(decodeRecord(sent)));
  }

  #isCheckDue(): boolean {
    if (!this.#isRead) return false;
    this.#isRead = false;
    return Number.isInteger(Math.log2(++this.#readCount));
  }

  get value(): unknown {
    this.#isRead = true;
    return (this.#copy ??= { value: decodeRecord(this.#parcel.read()) }).value;
  }
}

/**
 * Keeps what each operation added for each partition, and replaces that when the partition is
 * computed again. So nothing is counted twice, whether for a retry or for a second action.
 */
export class DriverCounter implements Counter {
  readonly #id: number;
  readonly #shares = new Map<string, CounterChange>();
  #own = 0;

  constructor(id: number) {
    this.#id = id;
  }

  static idOf(value: object): number | undefined {
    return #id in value ? value.#id : undefined;
  }

  static record(counter: DriverCounter, partition: number, change: CounterChange): void {
    const key = `${change.step}/${partition}`;
    // `take` leaves a partition half read.
    if (change.complete || !counter.#shares.get(key)?.complete) counter.#shares.set(key, change);
  }

  add(amount = 1): void {
    this.#own += checkedAmount(amount);
  }

  get value(): number {
    return [...this.#shares.values()].reduce((sum, { amount }) => sum + amount, this.#own);
  }
}

export function checkedAmount(amount: number): number {
  if (Number.isFinite(amount)) return amount;
  throw new TypeError(`A counter can only add a finite number, not ${typeof amount} ${amount}.`);
}
