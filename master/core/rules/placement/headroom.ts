import type { ResourceRequest, Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Driver, Worker } from '../../state/model.js';
import { grant, holds, leastCores, requestKey, subtract } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { isInService, roomBeside } from '../../state/worker-pool.js';

/**
 * Keeps cluster-mode drivers from taking the last room that their executors need. Executors come
 * and go, but a driver stays until its job is done: were drivers to leave no room for an executor,
 * none would ever finish. Good for one pass.
 */
export class Headroom {
  /** The distinct executor sizes of the placed drivers. */
  private readonly sizes = new Map<string, ResourceRequest>();
  private readonly byUser = new Map<string, { driverCores: number; executorCores: number }>();
  private readonly rooms = new Map<string, ExecutorRoom>();

  private isCounted = false;

  constructor(private readonly state: State) {}

  /** Takes note of a driver that has just been placed. */
  add({ description, resources, worker }: Driver): void {
    if (!this.isCounted) return;
    const { executor, user } = description;
    if (executor) this.sizes.set(requestKey(executor), executor);
    this.byUser.set(user, this.userAfter(user, resources.cores, executor));
    for (const [key, { workers }] of this.rooms) {
      if (workers.includes(worker!)) this.rooms.delete(key);
    }
  }

  /** The cores of its user's cap that the placed drivers hold, or that an executor will need. */
  keptUnderUserCap({ description: { user, executor } }: Driver): number {
    this.countPlaced();
    const { driverCores, executorCores } = this.userAfter(user, 0, executor);
    return driverCores + executorCores;
  }

  /** Whether its own executors already have no room beside the placed drivers. */
  isUsedUp({ description: { executor } }: Driver): boolean {
    const room = executor && this.roomFor(executor);
    return room !== undefined && room.workers.length === 0 && room.everFits;
  }

  allows(driver: Driver, worker: Worker): boolean {
    this.countPlaced();
    if (this.isUsedUp(driver)) return false;
    const { executor, resources } = driver.description;
    const taken = grant(worker.free, resources!, leastCores(resources!));
    return [...this.sizes.values(), ...(executor ? [executor] : [])].every((size) => {
      const { workers } = this.roomFor(size);
      const isLast = workers.length === 1 && workers[0] === worker;
      return !isLast || holds(subtract(roomBesideDrivers(worker), taken), size);
    });
  }

  /** Most passes place no driver, so this waits for the first question. */
  private countPlaced(): void {
    if (this.isCounted) return;
    this.isCounted = true;
    for (const driver of this.state.drivers.active.values()) if (driver.worker) this.add(driver);
  }

  private userAfter(
    user: string,
    cores: number,
    executor: ResourceRequest | undefined,
  ): { driverCores: number; executorCores: number } {
    const { driverCores = 0, executorCores = 0 } = this.byUser.get(user) ?? {};
    return {
      driverCores: driverCores + cores,
      executorCores: Math.max(executorCores, executor ? leastCores(executor) : 0),
    };
  }

  private roomFor(size: ResourceRequest): ExecutorRoom {
    const key = requestKey(size);
    if (!this.rooms.has(key)) this.rooms.set(key, findExecutorRoom(this.state, size));
    return this.rooms.get(key)!;
  }
}

interface ExecutorRoom {
  /** Up to two workers with room for such an executor beside their drivers. Two are as good as many. */
  workers: Worker[];
  /** False if no worker is large enough: the application will say so, and waiting would not help. */
  everFits: boolean;
}

function findExecutorRoom(state: State, size: ResourceRequest): ExecutorRoom {
  const room: ExecutorRoom = { workers: [], everFits: false };
  for (const worker of state.workers.values()) {
    if (!isInService(worker) || !holds(worker.capacity, size)) continue;
    room.everFits = true;
    if (holds(roomBesideDrivers(worker), size)) room.workers.push(worker);
    if (room.workers.length === 2) break;
  }
  return room;
}

function roomBesideDrivers(worker: Worker): Resources {
  return roomBeside(worker, (child) => child.kind === 'driver');
}
