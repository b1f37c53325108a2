import type { ResourceRequest } from '../../../proto/gen/hearth/v1/resources.js';
import type { Reservation, Work, Worker } from './model.js';
import { NOTHING, plus } from './resources.js';
import type { WorkerPool } from './worker-pool.js';

/** At most one for each application or driver. They are not stored: a new leader makes its own. */
export class Reservations {
  private readonly byWork = new Map<Work, Reservation>();
  private nextNumber = 0;

  constructor(private readonly pool: WorkerPool) {}

  get size(): number {
    return this.byWork.size;
  }

  values(): IterableIterator<Reservation> {
    return this.byWork.values();
  }

  of(work: Work): Reservation | undefined {
    return this.byWork.get(work);
  }

  add(details: Omit<Reservation, 'number' | 'workers'>): Reservation {
    this.release(details.work);
    const reservation = { ...details, number: this.nextNumber++, workers: new Set<Worker>() };
    this.byWork.set(details.work, reservation);
    return reservation;
  }

  /** Replaces the room that it keeps on workers. */
  keep(reservation: Reservation, rooms: Iterable<[Worker, ResourceRequest]>): void {
    for (const worker of reservation.workers) this.free(reservation, worker);
    for (const [worker, room] of rooms) {
      reservation.workers.add(worker);
      (worker.reserved ??= new Map()).set(reservation, room);
    }
  }

  /** The work has been given this much on the worker. */
  use(work: Work, worker: Worker, size: ResourceRequest): void {
    work.wait = undefined;
    const reservation = this.of(work);
    if (!reservation) return;
    const { cores, memoryMib } = reservation.amount;
    reservation.amount = {
      cores: cores - size.cores,
      memoryMib: Math.max(0, memoryMib - size.memoryMib),
    };
    if (reservation.amount.cores <= 0) return this.release(work);
    const room = worker.reserved?.get(reservation);
    if (!room) return;
    if (room.cores > size.cores) worker.reserved!.set(reservation, remainder(room, size));
    else this.free(reservation, worker);
  }

  release(work: Work): void {
    const reservation = this.of(work);
    if (!reservation) return;
    this.keep(reservation, []);
    this.byWork.delete(work);
    this.pool.wantPlacement();
  }

  private free(reservation: Reservation, worker: Worker): void {
    reservation.workers.delete(worker);
    worker.reserved!.delete(reservation);
    if (worker.reserved!.size === 0) worker.reserved = undefined;
    this.pool.wantPlacement();
  }
}

function remainder(room: ResourceRequest, used: ResourceRequest): ResourceRequest {
  const { cores, memoryMib, custom } = plus(room, used, -1);
  return {
    ...NOTHING,
    cores,
    memoryMib: Math.max(0, memoryMib),
    custom: custom.filter(({ amount }) => amount > 0),
  };
}
