import type { Resources } from '../../../proto/gen/hearth/v1/resources.js';
import type { Work } from './model.js';
import type { WorkerPool } from './worker-pool.js';

/** What each user holds: its placed drivers and its counted executors. */
export class Usage {
  private readonly coresByUser = new Map<string, number>();

  constructor(private readonly pool: WorkerPool) {}

  coresOf(user: string): number {
    return this.coresByUser.get(user) ?? 0;
  }

  charge({ description: { user } }: Work, { cores }: Resources, sign: 1 | -1): void {
    const held = this.coresOf(user) + sign * cores;
    if (held === 0) this.coresByUser.delete(user);
    else this.coresByUser.set(user, held);
    // A cap may have held other work back.
    if (sign < 0) this.pool.wantPlacement();
  }
}
