import type { SchedulerConfig } from './config.js';
import type { Pool, TaskSet } from './task-set.js';

const DEFAULT_POOL = 'default';

/** The order in which stages get free slots. */
export class Pools {
  private readonly byName = new Map<string, Pool>();
  private readonly busy = new Set<Pool>();

  constructor(private readonly config: SchedulerConfig) {}

  named(given = DEFAULT_POOL): Pool {
    const { mode, pools } = this.config;
    const name = mode === 'FAIR' ? given : DEFAULT_POOL;
    let pool = this.byName.get(name);
    if (!pool) {
      const described = pools.get(name) ?? { mode, weight: 1, minShare: 0 };
      this.byName.set(name, (pool = { ...described, name, sets: [], liveCount: 0 }));
    }
    return pool;
  }

  add(set: TaskSet): void {
    const { sets } = set.pool;
    const before = sets.findLastIndex(
      (other) => (other.jobId - set.jobId || other.stage.id - set.stage.id) <= 0,
    );
    sets.splice(before + 1, 0, set);
    this.busy.add(set.pool);
  }

  remove(set: TaskSet): void {
    const { sets } = set.pool;
    sets.splice(sets.indexOf(set), 1);
    if (sets.length === 0) this.busy.delete(set.pool);
  }

  runningSets(): TaskSet[] {
    return [...this.busy].flatMap((pool) => pool.sets);
  }

  /** The stage that is next in line, of those with something to launch. */
  next(passedOver?: ReadonlySet<TaskSet>): TaskSet | undefined {
    let best: TaskSet | undefined;
    for (const pool of this.busy) {
      if (best && !isNeedier(pool, best.pool)) continue;
      best = nextInPool(pool, passedOver) ?? best;
    }
    return best;
  }
}

function nextInPool(pool: Pool, passedOver?: ReadonlySet<TaskSet>): TaskSet | undefined {
  let best: TaskSet | undefined;
  for (const set of pool.sets) {
    const { pending, stragglers } = set.run!;
    if (pending.count + stragglers.size === 0 || passedOver?.has(set)) continue;
    if (pool.mode === 'FIFO' || set.live.size === 0) return set;
    if (!best || set.live.size < best.live.size) best = set;
  }
  return best;
}

/** Pools under their minimum come first, the furthest under it foremost; the rest go by weight. */
function isNeedier(pool: Pool, other: Pool): boolean {
  const starved = pool.liveCount < pool.minShare;
  if (starved !== other.liveCount < other.minShare) return starved;
  const share = starved ? 'minShare' : 'weight';
  return pool.liveCount / pool[share] < other.liveCount / other[share];
}
