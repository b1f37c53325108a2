import type { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import type { Application } from './model.js';

/** Stands for the users and queues beyond the limits. */
export const OTHERS = '(others)';

const MAX_PAIRS_WITH_USER = 500;
const MAX_PAIRS = 1000;

export interface EndCount {
  readonly user: string;
  readonly queue: string;
  readonly byState: Partial<Record<ApplicationState, number>>;
}

/** Counts ended applications. Each pair of user and queue becomes series of metrics, so they are few. */
export class EndCounts {
  private readonly counts = new Map<string, EndCount>();

  values(): Iterable<EndCount> {
    return this.counts.values();
  }

  add({ state, description: { user }, terms }: Application): void {
    const queue = terms.queue.name;
    const { byState } =
      this.entry(user, queue, MAX_PAIRS_WITH_USER) ??
      this.entry(OTHERS, queue, MAX_PAIRS - 1) ??
      this.entry(OTHERS, OTHERS, MAX_PAIRS)!;
    byState[state] = (byState[state] ?? 0) + 1;
  }

  private entry(user: string, queue: string, limit: number): EndCount | undefined {
    const key = JSON.stringify([user, queue]);
    if (!this.counts.has(key) && this.counts.size < limit)
      this.counts.set(key, { user, queue, byState: {} });
    return this.counts.get(key);
  }
}
