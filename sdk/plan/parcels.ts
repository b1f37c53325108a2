import { UserError } from '../../common/errors.js';
import type { ParcelRef } from './stage-spec.js';

/** Smaller ones travel inside a stage's plan, which saves executors a request. */
const INLINE_BYTES = 32 * 1024;

/** Bytes that tasks may need: packed functions, a broadcast, records or a package. */
export interface Parcel {
  readonly ref: ParcelRef;
  read(): Uint8Array;
}

/** What executors can ask the driver for. A parcel is gone once the job's last use of it is. */
export class Parcels {
  private readonly byId = new Map<string, WeakRef<Parcel>>();
  private readonly dropped = new FinalizationRegistry<string>((id) => {
    if (!this.byId.get(id)?.deref()) this.byId.delete(id);
  });
  private count = 0;

  /** Equal contents may share an id, so that executors fetch them once. */
  add(bytes: Uint8Array, id = String(this.count++)): Parcel {
    const sizeBytes = bytes.length;
    if (sizeBytes <= INLINE_BYTES) return { ref: { id, sizeBytes, bytes }, read: () => bytes };
    return (
      this.byId.get(id)?.deref() ?? this.register({ ref: { id, sizeBytes }, read: () => bytes })
    );
  }

  /** For contents that are read only if an executor asks. */
  addLazily(read: () => Uint8Array): Parcel {
    return this.register({ ref: { id: String(this.count++), sizeBytes: 0 }, read });
  }

  read(id: string): Uint8Array {
    const parcel = this.byId.get(id)?.deref();
    if (parcel) return parcel.read();
    throw new UserError(`No task needs the value ${id} any more.`, 'not-found');
  }

  private register(parcel: Parcel): Parcel {
    this.byId.set(parcel.ref.id, new WeakRef(parcel));
    this.dropped.register(parcel, parcel.ref.id);
    return parcel;
  }
}
