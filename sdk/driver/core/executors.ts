import type { Exclusions } from '../../../proto/gen/hearth/v1/application.js';
import type { Slot } from './place.js';
import type { Executor } from './task-set.js';

/** The connected executors, and which of them may be given tasks. */
export class Executors {
  readonly byId = new Map<number, Executor>();
  /** Ready, and neither draining nor excluded for the application. */
  readonly usable = new Set<Executor>();
  /** The usable ones with a free slot, the one that has waited longest first. */
  readonly free = new Set<Executor>();
  /** Kept after the executor has gone, as fetches from it may still fail. */
  readonly drainedIds = new Set<number>();
  private excludedIds = new Set<number>();
  private excludedHosts = new Set<string>();

  get readyCores(): number {
    let cores = 0;
    for (const { ready, description } of this.byId.values()) if (ready) cores += description.cores;
    return cores;
  }

  remove(executor: Executor): void {
    this.byId.delete(executor.id);
    this.usable.delete(executor);
    this.free.delete(executor);
  }

  setDraining(id: number, draining: boolean): void {
    if (draining) this.drainedIds.add(id);
    else this.drainedIds.delete(id);
    const executor = this.byId.get(id);
    if (executor) this.classify(executor);
  }

  exclude({ executorIds, hosts }: Exclusions): void {
    this.excludedIds = new Set(executorIds);
    this.excludedHosts = new Set(hosts);
    for (const executor of this.byId.values()) this.classify(executor);
  }

  isExcluded({ id, host }: Executor): boolean {
    return this.excludedIds.has(id) || this.excludedHosts.has(host);
  }

  classify(executor: Executor): void {
    const usable =
      executor.ready && !this.drainedIds.has(executor.id) && !this.isExcluded(executor);
    if (usable) this.usable.add(executor);
    else this.usable.delete(executor);
    if (usable && executor.freeSlots.length > 0) this.free.add(executor);
    else this.free.delete(executor);
  }

  /** Moves the executor to the back of the line, which spreads tasks out. */
  takeSlot(executor: Executor): Slot | undefined {
    const slot = executor.freeSlots.pop();
    if (this.free.delete(executor) && executor.freeSlots.length > 0) this.free.add(executor);
    return slot;
  }

  returnSlot(executor: Executor, slot: Slot): void {
    executor.freeSlots.push(slot);
    if (this.usable.has(executor)) this.free.add(executor);
  }
}
