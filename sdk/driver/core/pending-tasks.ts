import type { Locality } from '../../../common/event-log/events.js';
import type { Stage } from '../../plan/job-runner.js';
import type { CacheLocations } from './cache-locations.js';
import type { Place } from './place.js';
import type { StageExclusions } from './stage-exclusions.js';
import type { TaskStatus } from './task-status.js';

const NO_HOSTS: readonly string[] = [];

/**
 * The tasks of a stage that wait for a slot, indexed by where they would rather run. Each index is
 * a stack from which launched tasks are removed only when they are next seen.
 */
export class PendingTasks<Task extends TaskStatus> {
  count = 0;
  /** When a free slot was first passed over for being too far from the data. */
  passedOverAtMs?: number;
  private readonly byExecutor = new Map<number, Task[]>();
  private readonly byHost = new Map<string, Task[]>();
  private readonly withoutPreference: Task[] = [];
  private readonly withPreference: Task[] = [];

  constructor(
    private readonly stage: Stage,
    private readonly cache: CacheLocations,
    private readonly exclusions: StageExclusions<Task>,
  ) {}

  get hasPreferences(): boolean {
    return this.withPreference.length > 0;
  }

  /** The task added last is offered first. */
  add(task: Task): void {
    task.pending = true;
    this.count++;
    const holders = this.cache.holders(this.stage.cachedDatasetIds, task.partition);
    const hosts =
      holders.length > 0
        ? holders.map((holder) => holder.host)
        : (this.stage.preferredHosts?.(task.partition) ?? NO_HOSTS);
    for (const holder of holders) push(this.byExecutor, holder.id, task);
    for (const host of hosts) push(this.byHost, host, task);
    (hosts.length > 0 ? this.withPreference : this.withoutPreference).push(task);
  }

  remove(task: Task): void {
    if (!task.pending) return;
    task.pending = false;
    if (--this.count === 0) this.passedOverAtMs = undefined;
  }

  /** A task that may run on the executor, and would have that locality there. */
  find(executor: Place, locality: Locality): Task | undefined {
    const stack = this.stack(executor, locality);
    if (!stack || this.exclusions.barsStage(executor)) return undefined;
    for (let at = stack.length - 1; at >= 0; at--) {
      const task = stack[at]!;
      if (!task.pending) stack.splice(at, 1);
      else if (!this.exclusions.barsTask(task, executor)) return task;
    }
    return undefined;
  }

  private stack(executor: Place, locality: Locality): Task[] | undefined {
    switch (locality) {
      case 'process':
        return this.byExecutor.get(executor.id);
      case 'node':
        return this.byHost.get(executor.host);
      case 'no-preference':
        return this.withoutPreference;
      case 'any':
        return this.withPreference;
    }
  }
}

function push<Key, Task>(index: Map<Key, Task[]>, key: Key, task: Task): void {
  const stack = index.get(key);
  if (stack) stack.push(task);
  else index.set(key, [task]);
}
