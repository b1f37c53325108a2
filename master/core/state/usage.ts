import type { ResourceRequest } from '../../../proto/gen/hearth/v1/resources.js';
import type { Work } from './model.js';
import { countDevices } from './resources.js';
import type { WorkerPool } from './worker-pool.js';

/** What each user and each queue holds: its placed drivers and its counted executors. */
export class Usage {
  private readonly coresByUser = new Map<string, number>();

  constructor(private readonly pool: WorkerPool) {}

  coresOf(user: string): number {
    return this.coresByUser.get(user) ?? 0;
  }

  charge({ description: { user }, terms }: Work, size: ResourceRequest, sign: 1 | -1): void {
    const cores = this.coresOf(user) + sign * size.cores;
    if (cores === 0) this.coresByUser.delete(user);
    else this.coresByUser.set(user, cores);
    for (const { held } of terms.queue.path) {
      held.cores += sign * size.cores;
      held.memoryMib += sign * size.memoryMib;
      countDevices(held.devices, size.custom, sign);
    }
    // A cap may have held other work back.
    if (sign < 0) this.pool.wantPlacement();
  }

  setRunning(work: Work, isRunning: boolean): void {
    if (!countsAsApplication(work) || isRunning === (work.isRunning ?? false)) return;
    work.isRunning = isRunning;
    for (const queue of work.terms.queue.path) queue.running += isRunning ? 1 : -1;
    if (!isRunning) this.pool.wantPlacement();
  }
}

/** A cluster-mode driver counts in place of its applications. */
export function countsAsApplication(work: Work): boolean {
  return !work.terms.hasDriver;
}
