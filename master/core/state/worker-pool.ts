import { WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type { ResourceRequest, Resources } from '../../../proto/gen/hearth/v1/resources.js';
import type { CoreConfig } from '../config.js';
import type { Child, Worker } from './model.js';
import { countDevices, devicesOf, leastIn, subtract } from './resources.js';
import { SortedSet } from './sorted-set.js';

type Order = (a: Worker, b: Worker) => number;

const byId: Order = (a, b) => (a === b ? 0 : a.id < b.id ? -1 : 1);
const byCores: Order = (a, b) => a.free.cores - b.free.cores || byId(a, b);
const byMemory: Order = (a, b) => a.free.memoryMib - b.free.memoryMib || byId(a, b);

/** As in Spark, a descending order is the ascending one reversed, ties included. */
const ORDERS: Record<CoreConfig['workerSelectionPolicy'], Order> = {
  CORES_FREE_ASC: byCores,
  CORES_FREE_DESC: (a, b) => byCores(b, a),
  MEMORY_FREE_ASC: byMemory,
  MEMORY_FREE_DESC: (a, b) => byMemory(b, a),
  WORKER_ID: byId,
};

export function isInService(worker: Worker): boolean {
  return worker.state === WorkerState.ALIVE && !worker.drain;
}

/** Whether the worker may be given work now, whether or not it has room. */
function takesWork(worker: Worker): boolean {
  const { link, exclusion, noSpace, cordon } = worker;
  return isInService(worker) && link !== undefined && !exclusion && !noSpace && !cordon?.on;
}

/** Has room, and may be given something now. */
export function isOpen(worker: Worker): boolean {
  return (
    worker.free.cores > 0 &&
    worker.free.memoryMib > 0 &&
    takesWork(worker) &&
    worker.vacating.size === 0
  );
}

/** A worker's capacity, less what the children that pass `include` hold. */
export function roomBeside(worker: Worker, include: (child: Child) => boolean): Resources {
  let room = worker.capacity;
  for (const child of worker.children.values()) {
    if (include(child)) room = subtract(room, child.resources);
  }
  return room;
}

/** Keeps the orders and totals that placement and the views need, so neither visits every worker. */
export class WorkerPool {
  /** The open workers, in the order of spark.deploy.workerSelectionPolicy. */
  readonly open: SortedSet<Worker>;
  readonly openById = new SortedSet<Worker>(byId);
  /** Over the workers in service. */
  readonly totals = { workers: 0, cores: 0, coresUsed: 0, memoryMib: 0, memoryUsedMib: 0 };
  /** How many of each kind those have. */
  readonly devices = new Map<string, number>();
  openCores = 0;
  /** Rounds of placement in which some worker was open. */
  passes = 0;
  private gained = new Set<Worker>();
  private placementWanted = false;
  /** Among the workers in service. */
  private workersWithLimits = 0;

  constructor(policy: CoreConfig['workerSelectionPolicy']) {
    this.open = new SortedSet(ORDERS[policy]);
  }

  get countsExtraMemory(): boolean {
    return this.workersWithLimits > 0;
  }

  get isPlacementDue(): boolean {
    return this.placementWanted || this.gained.size > 0;
  }

  /**
   * What this many processes count as against caps and guarantees, until they have their workers.
   * Any of them may land on a worker with limits, so the extra memory counts while there is one.
   */
  claimOf(request: ResourceRequest, count = 1): ResourceRequest {
    return leastIn({ hasLimits: this.countsExtraMemory }, request, count);
  }

  /** Something other than a worker's room has changed that may let work start. */
  wantPlacement(): void {
    this.placementWanted = true;
  }

  /** Returns the workers that may have room which they lacked at the last call. */
  beginPlacement(): Worker[] {
    this.placementWanted = false;
    if (this.open.size > 0) this.passes++;
    const gained = [...this.gained];
    this.gained = new Set();
    return gained;
  }

  update(worker: Worker, change: () => void): void {
    this.reindex(worker, change);
    if (isOpen(worker)) this.gained.add(worker);
  }

  occupy(worker: Worker, key: string, child: Child): void {
    this.reindex(worker, () => {
      worker.children.set(key, child);
      worker.free = subtract(worker.free, child.resources);
    });
  }

  /** One of its children has been given this many more cores. */
  takeCores(worker: Worker, cores: number): void {
    this.reindex(
      worker,
      () => (worker.free = { ...worker.free, cores: worker.free.cores - cores }),
    );
  }

  /**
   * The open workers that pass the test, in order. Workers may move between two steps, so one may be
   * missed or tested again: the test has to refuse those that it has passed.
   */
  *walkOpen(test: (worker: Worker) => boolean): Generator<Worker> {
    let place: Worker | undefined;
    for (let worker; (worker = this.open.find(place, test));) {
      place = { id: worker.id, free: worker.free } as Worker;
      yield worker;
    }
  }

  vacate(worker: Worker, key: string): void {
    const child = worker.children.get(key)!;
    const { cores, memoryMib, custom } = child.resources;
    this.update(worker, () => {
      worker.children.delete(key);
      if (child.kind === 'executor') worker.vacating.delete(child);
      // A stray can name an address that another child holds, so addresses are counted afresh.
      worker.free =
        custom.length > 0
          ? roomBeside(worker, () => true)
          : {
              cores: worker.free.cores + cores,
              memoryMib: worker.free.memoryMib + memoryMib,
              custom: worker.free.custom,
              hasLimits: worker.free.hasLimits,
            };
    });
  }

  private reindex(worker: Worker, change: () => void): void {
    const wasOpen = isOpen(worker);
    const hadLimits = this.countsExtraMemory;
    if (wasOpen) this.open.delete(worker);
    this.count(worker, -1);
    change();
    this.count(worker, 1);
    if (hadLimits && !this.countsExtraMemory) this.wantPlacement();
    const open = isOpen(worker);
    if (open) this.open.add(worker);
    if (open && !wasOpen) this.openById.add(worker);
    if (wasOpen && !open) this.openById.delete(worker);
  }

  private count(worker: Worker, sign: 1 | -1): void {
    if (!isInService(worker)) return;
    const { totals } = this;
    const { capacity, free } = worker;
    totals.workers += sign;
    if (capacity.hasLimits) this.workersWithLimits += sign;
    totals.cores += sign * capacity.cores;
    totals.coresUsed += sign * (capacity.cores - free.cores);
    totals.memoryMib += sign * capacity.memoryMib;
    totals.memoryUsedMib += sign * (capacity.memoryMib - free.memoryMib);
    countDevices(this.devices, devicesOf(capacity), sign);
    if (isOpen(worker)) this.openCores += sign * free.cores;
  }
}
