import type { Amount } from '../../../../common/config/queues.js';
import type { ResourceRequest, Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import { avoidedTerm, type LabelTerms, missingTerm } from '../../state/labels.js';
import type { Driver, Worker } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import {
  holds,
  leastIn,
  NOTHING,
  plus,
  processesIn,
  requestKey,
  sizeOf,
  without,
} from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { isInService, roomBeside } from '../../state/worker-pool.js';

/** What a driver's application needs before it can do anything: one executor, or its gang. */
interface FirstExecutors {
  key: string;
  request: ResourceRequest;
  labels: LabelTerms;
  count: number;
}

/** Where those would fit beside the drivers. */
interface ExecutorRoom {
  /** How many each worker could hold. It lists only enough workers to spare any one of them. */
  workers: Map<Worker, number>;
  total: number;
  /** False if the workers are too small: the application will say so, and waiting would not help. */
  everFits: boolean;
}

/** Whoever has a cap: a user, by name, or a queue. */
type Account = string | Queue;

/**
 * Keeps cluster-mode drivers from taking the last room that their executors need. Executors come
 * and go, but a driver stays until its job is done: were drivers to leave no room for an executor,
 * or for a whole gang, none would ever finish. Good for one pass.
 */
export class Headroom {
  /** Those of the placed drivers, by key. */
  private readonly needs = new Map<string, FirstExecutors>();
  private readonly rooms = new Map<string, ExecutorRoom>();
  /** What the placed drivers hold, and the most that the first executors of one of them need. */
  private readonly accounts = new Map<Account, { drivers: ResourceRequest; executors: Amount }>();
  private isCounted = false;

  constructor(private readonly state: State) {}

  /** Takes note of a driver that has just been placed. */
  add(driver: Driver): void {
    for (const [key, { workers }] of this.rooms) {
      if (workers.has(driver.worker!)) this.rooms.delete(key);
    }
    if (!this.isCounted) return;
    const first = firstExecutorsOf(driver);
    if (first) this.needs.set(first.key, first);
    for (const account of [driver.description.user, ...driver.terms.queue.path]) {
      const { drivers = NOTHING, executors } = this.accounts.get(account) ?? {};
      this.accounts.set(account, {
        drivers: plus(drivers, sizeOf(driver.resources)),
        executors: larger(this.state, executors, first),
      });
    }
  }

  /** How much of a cap the placed drivers hold, or executors will need once this driver runs too. */
  keptUnder(account: Account, driver: Driver): Amount {
    this.countPlaced();
    const { drivers = NOTHING, executors } = this.accounts.get(account) ?? {};
    return plus(drivers, {
      ...NOTHING,
      ...larger(this.state, executors, firstExecutorsOf(driver)),
    });
  }

  /** Whether its own executors already have no room beside the placed drivers. */
  isUsedUp(driver: Driver): boolean {
    const first = firstExecutorsOf(driver);
    if (!first) return false;
    const { total, everFits } = this.roomFor(first);
    return everFits && total < first.count;
  }

  allows(driver: Driver, worker: Worker): boolean {
    this.countPlaced();
    if (this.isUsedUp(driver)) return false;
    const own = firstExecutorsOf(driver);
    const taken = leastIn(worker.capacity, driver.description.resources!);
    return [...this.needs.values(), ...(own ? [own] : [])].every((first) => {
      const { workers, total } = this.roomFor(first);
      const elsewhere = total - (workers.get(worker) ?? 0);
      if (total < first.count || elsewhere >= first.count) return true;
      return (
        elsewhere + processesIn(without(roomBesideDrivers(worker), taken), first.request) >=
        first.count
      );
    });
  }

  /** Most passes place no driver, so this waits for the first question. */
  private countPlaced(): void {
    if (this.isCounted) return;
    this.isCounted = true;
    for (const driver of this.state.drivers.active.values()) if (driver.worker) this.add(driver);
  }

  private roomFor(first: FirstExecutors): ExecutorRoom {
    if (!this.rooms.has(first.key)) this.rooms.set(first.key, findExecutorRoom(this.state, first));
    return this.rooms.get(first.key)!;
  }
}

/** Equal for drivers that have to leave the same room. */
export function headroomKey(driver: Driver): string {
  return firstExecutorsOf(driver)?.key ?? '';
}

/** The least that a driver and its application hold together. */
export function leastWithExecutors(state: State, driver: Driver): Amount {
  const executors = larger(state, NOTHING, firstExecutorsOf(driver));
  return plus(state.pool.claimOf(driver.description.resources!), { ...NOTHING, ...executors });
}

function firstExecutorsOf({
  description: { executor: request },
  terms,
}: Driver): FirstExecutors | undefined {
  if (!request) return undefined;
  const { executorLabels: labels } = terms;
  const count = Math.max(1, terms.minExecutors);
  return { key: `${requestKey(request)} ${labels.key} ${count}`, request, labels, count };
}

function larger({ pool }: State, amount: Amount = NOTHING, first?: FirstExecutors): Amount {
  const { cores, memoryMib } = first ? pool.claimOf(first.request, first.count) : NOTHING;
  return { cores: Math.max(amount.cores, cores), memoryMib: Math.max(amount.memoryMib, memoryMib) };
}

function findExecutorRoom(state: State, { request, labels, count }: FirstExecutors): ExecutorRoom {
  const workers = new Map<Worker, number>();
  let [total, largest, whenEmpty] = [0, 0, 0];
  for (const worker of state.workers.values()) {
    if (!isInService(worker) || worker.cordon?.on) continue;
    if (!holds(worker.capacity, request)) continue;
    if (missingTerm(worker.labels, labels) ?? avoidedTerm(worker.labels, labels)) continue;
    whenEmpty += processesIn(worker.capacity, request);
    const here = processesIn(roomBesideDrivers(worker), request);
    if (here > 0) workers.set(worker, here);
    total += here;
    largest = Math.max(largest, here);
    if (total - largest >= count) break;
  }
  return { workers, total, everFits: whenEmpty >= count };
}

export function roomBesideDrivers(worker: Worker): Resources {
  return roomBeside(worker, (child) => child.kind === 'driver');
}
