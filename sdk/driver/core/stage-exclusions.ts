import type { ExclusionLimits } from './config.js';
import type { Place } from './place.js';
import type { TaskStatus } from './task-status.js';

/** Where the tasks of one stage have failed, and where that bars them from running. */
export class StageExclusions<Task extends TaskStatus> {
  /** For each task that has failed, the executor of each failure. */
  private readonly failures = new Map<Task, Place[]>();
  private readonly tasksByExecutor = new Map<Place, Set<Task>>();
  private readonly barredExecutors = new Set<Place>();
  private readonly barredHosts = new Set<string>();

  /** Without limits it bars nothing, but still counts for the master. */
  constructor(private readonly limits: ExclusionLimits | undefined) {}

  get failedTasks(): Iterable<Task> {
    return this.failures.keys();
  }

  record(task: Task, executor: Place): void {
    this.failures.set(task, [...(this.failures.get(task) ?? []), executor]);
    const tasks = this.tasksByExecutor.get(executor) ?? new Set();
    this.tasksByExecutor.set(executor, tasks.add(task));
    if (!this.limits || tasks.size < this.limits.failedTasksPerExecutor) return;
    this.barredExecutors.add(executor);
    const neighbours = [...this.barredExecutors].filter(({ host }) => host === executor.host);
    if (neighbours.length >= this.limits.failedExecutorsPerHost)
      this.barredHosts.add(executor.host);
  }

  barsStage(executor: Place): boolean {
    if (this.barredExecutors.size === 0) return false;
    return this.barredExecutors.has(executor) || this.barredHosts.has(executor.host);
  }

  barsTask(task: Task, executor: Place): boolean {
    if (!this.limits || task.failures === 0) return false;
    const onHost = (this.failures.get(task) ?? []).filter(({ host }) => host === executor.host);
    return (
      onHost.length >= this.limits.taskAttemptsPerHost ||
      onHost.filter((each) => each === executor).length >= this.limits.taskAttemptsPerExecutor
    );
  }

  bars(task: Task, executor: Place): boolean {
    return this.barsStage(executor) || this.barsTask(task, executor);
  }

  /** How many different tasks failed on each executor; undefined if none did. */
  failedTasksByExecutor(): Record<number, number> | undefined {
    if (this.tasksByExecutor.size === 0) return undefined;
    return Object.fromEntries([...this.tasksByExecutor].map(([{ id }, { size }]) => [id, size]));
  }
}
