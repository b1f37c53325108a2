import type { ResourceRequest, Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Driver, Worker } from '../../state/model.js';
import { grant, holds, leastCores, requestKey, subtract } from '../../state/resources.js';
import { isInService, roomBeside } from '../../state/worker-pool.js';
import type { World } from '../../state/state.js';

/**
 * Keeps cluster-mode drivers from taking the last room that their executors need. Executors come
 * and go, but a driver stays until its job is done: were drivers to leave no room for an executor,
 * none would ever finish. Good for one pass.
 */
export class Headroom {
  /** The distinct executor sizes of the placed drivers. */
  private readonly sizes = new Map<string, ResourceRequest>();
  private readonly byUser = new Map<string, { driverCores: number; executorCores: number }>();
  private readonly refuges = new Map<string, Refuges>();

  constructor(private readonly world: World) {
    for (const driver of world.drivers.values()) if (driver.worker) this.add(driver);
  }

  add({ description, resources, worker }: Driver): void {
    const { executor, user } = description;
    if (executor) this.sizes.set(requestKey(executor), executor);
    this.byUser.set(user, this.userAfter(user, resources.cores, executor));
    for (const [key, { workers }] of this.refuges) {
      if (workers.includes(worker!)) this.refuges.delete(key);
    }
  }

  /** Whether its user's cap would still allow an executor beside that user's drivers. */
  allowsUser({ description }: Driver): boolean {
    const { user, resources, executor } = description;
    const after = this.userAfter(user, leastCores(resources!), executor);
    return after.driverCores + after.executorCores <= this.world.userCap(user);
  }

  /** Whether its own executors already have no room beside the placed drivers. */
  isUsedUp({ description: { executor } }: Driver): boolean {
    const refuges = executor && this.refugesOf(executor);
    return refuges !== undefined && refuges.workers.length === 0 && refuges.everFits;
  }

  allows(driver: Driver, worker: Worker): boolean {
    const { executor, resources } = driver.description;
    const taken = grant(worker.free, resources!, leastCores(resources!));
    return [...this.sizes.values(), ...(executor ? [executor] : [])].every((size) => {
      const { workers } = this.refugesOf(size);
      const isLast = workers.length === 1 && workers[0] === worker;
      return !isLast || holds(subtract(roomBesideDrivers(worker), taken), size);
    });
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

  private refugesOf(size: ResourceRequest): Refuges {
    const key = requestKey(size);
    if (!this.refuges.has(key)) this.refuges.set(key, findRefuges(this.world, size));
    return this.refuges.get(key)!;
  }
}

interface Refuges {
  /** Up to two workers with room for such an executor beside their drivers. Two are as good as many. */
  workers: Worker[];
  /** False if no worker is large enough: the application will say so, and waiting would not help. */
  everFits: boolean;
}

function findRefuges(world: World, size: ResourceRequest): Refuges {
  const refuges: Refuges = { workers: [], everFits: false };
  for (const worker of world.workers.values()) {
    if (!isInService(worker) || !holds(worker.capacity, size)) continue;
    refuges.everFits = true;
    if (holds(roomBesideDrivers(worker), size)) refuges.workers.push(worker);
    if (refuges.workers.length === 2) break;
  }
  return refuges;
}

function roomBesideDrivers(worker: Worker): Resources {
  return roomBeside(worker, (child) => child.kind === 'driver');
}
