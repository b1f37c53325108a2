import { type Departure, WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type { WorkerDescription } from '../../../proto/gen/hearth/v1/worker.js';
import type { LinkId } from '../events.js';
import type { Installations } from './installations.js';
import { labelSet, NO_LABELS } from './labels.js';
import type { Worker } from './model.js';
import { addressOf } from './names.js';
import { NO_RESOURCES } from './resources.js';
import { roomBeside, type WorkerPool } from './worker-pool.js';

/** The workers, dead ones included, by id, address and link. */
export class WorkerList {
  private readonly byId = new Map<string, Worker>();
  private readonly byAddress = new Map<string, Worker>();
  private readonly byLink = new Map<LinkId, Worker>();

  constructor(
    private readonly pool: WorkerPool,
    private readonly installations: Installations,
  ) {}

  get size(): number {
    return this.byId.size;
  }

  values(): IterableIterator<Worker> {
    return this.byId.values();
  }

  get(id: string): Worker | undefined {
    return this.byId.get(id);
  }

  atAddress(address: string): Worker | undefined {
    return this.byAddress.get(address);
  }

  onLink(link: LinkId): Worker | undefined {
    return this.byLink.get(link);
  }

  /** A new entry, dead until `describe` says otherwise. */
  add(description: WorkerDescription, nowMs: number): Worker {
    const worker: Worker = {
      id: description.id,
      description,
      labels: NO_LABELS,
      capacity: NO_RESOURCES,
      free: NO_RESOURCES,
      state: WorkerState.DEAD,
      link: undefined,
      epoch: 0,
      hasShuffleService: false,
      children: new Map(),
      lastHeartbeatAtMs: nowMs,
      deathDueMs: 0,
      strikes: 0,
      vacating: new Set(),
    };
    this.byId.set(worker.id, worker);
    return worker;
  }

  describe(
    worker: Worker,
    description: WorkerDescription,
    state: WorkerState.ALIVE | WorkerState.UNKNOWN,
  ): void {
    if (worker.state !== WorkerState.DEAD)
      this.installations.remove(worker.description.installations);
    this.installations.add(description.installations);
    // Even a worker without room can change which Spark is chosen.
    this.pool.wantPlacement();
    this.releaseAddress(worker);
    this.pool.update(worker, () => {
      const installations = description.installations.map((each) => ({ ...each, classUids: {} }));
      worker.description = { ...description, installations };
      worker.labels = labelSet(description.labels);
      worker.capacity = description.capacity!;
      worker.free = roomBeside(worker, () => true);
      worker.state = state;
      worker.departure = undefined;
    });
    if (description.port !== 0) this.byAddress.set(addressOf(worker), worker);
  }

  /** Without a link, detaches it. */
  setLink(worker: Worker, link: LinkId | undefined): void {
    if (worker.link !== undefined) this.byLink.delete(worker.link);
    if (link !== undefined) this.byLink.set(link, worker);
    this.pool.update(worker, () => (worker.link = link));
  }

  /** It stays listed, and its children are left for the caller to end. */
  markDead(worker: Worker, departure: Departure): void {
    this.installations.remove(worker.description.installations);
    // What waited for its Spark, or kept room on it, may now go elsewhere.
    this.pool.wantPlacement();
    this.pool.update(worker, () => {
      worker.state = WorkerState.DEAD;
      worker.departure = departure;
      worker.drain = worker.drainUndoneSinceMs = worker.exclusion = undefined;
    });
  }

  forget(worker: Worker): void {
    this.byId.delete(worker.id);
    this.releaseAddress(worker);
  }

  private releaseAddress(worker: Worker): void {
    if (this.atAddress(addressOf(worker)) === worker) this.byAddress.delete(addressOf(worker));
  }
}
