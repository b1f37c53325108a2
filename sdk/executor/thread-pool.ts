import type { Settings } from '../../common/config/settings.js';
import { codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import {
  type AttachResponse,
  type TaskKill,
  TaskMetrics,
  type TaskReport,
} from '../../proto/gen/hearth/v1/executor.js';
import type { MemoryPlan } from './memory-plan.js';
import type { Outbox } from './outbox.js';
import type { ParcelStore } from './parcel-store.js';
import type { PartitionCache } from './partition-cache.js';
import { describeError } from './task-errors.js';
import { watchKilledTask } from './task-reaper.js';
import { type QueuedTask, TaskThread, type ThreadListener } from './task-thread.js';
import { exactCopy, type FromThread, type ThreadSetup } from './thread-messages.js';

export interface ThreadPoolOptions {
  slots: number;
  setup: ThreadSetup;
  heap: MemoryPlan['heap'];
  cache: PartitionCache;
  parcels: ParcelStore;
  outbox: Outbox;
  settings: Settings;
  log: Logger;
  /** False where the log is the driver's, which reports failures itself. */
  logsFailures: boolean;
}

const MAX_TASKS_PER_THREAD = 512;

/**
 * Runs the driver's tasks on a thread for each slot. Tasks beyond the slots are queued on the
 * threads, so that short ones follow each other without a wait, and move if a thread falls idle.
 */
export class ThreadPool implements ThreadListener {
  private readonly threads: TaskThread[] = [];
  private waiting: QueuedTask[] = [];
  private readonly plans = new Map<number, Uint8Array>();
  /** Killed tasks that are still running. */
  private readonly dying = new Map<number, { reason: string; stopWatching: () => void }>();
  private closed = false;

  constructor(private readonly options: ThreadPoolOptions) {
    // The others start when they are needed, as each takes memory.
    this.addThread();
  }

  handle(message: AttachResponse): void {
    for (const { stageId, plan } of message.stages) this.plans.set(stageId, exactCopy(plan));
    for (const launch of message.launches) {
      const plan = this.plans.get(launch.stageId);
      if (!plan) throw new Error(`Task ${launch.taskId} came before the plan of its stage.`);
      this.waiting.push({ launch, plan });
    }
    for (const kill of message.kills) this.kill(kill);
    for (const answer of message.answers) {
      this.threadOf(answer.taskId)?.post({ kind: 'answer', answer });
    }
    for (const stageId of message.forgetStageIds) {
      this.plans.delete(stageId);
      for (const thread of this.threads) thread.forget(stageId);
    }
    for (const datasetId of message.uncacheDatasetIds) this.options.cache.drop(datasetId);
    this.dispatch();
  }

  recordsReadByTask(): Record<number, number> {
    return Object.fromEntries(this.threads.flatMap((thread) => thread.progress()));
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const { stopWatching } of this.dying.values()) stopWatching();
    await Promise.all(this.threads.map((thread) => thread.stop()));
  }

  message(thread: TaskThread, message: FromThread): void {
    if (this.closed) return;
    const { cache, parcels, outbox } = this.options;
    const reply =
      ({ questionId }: { questionId: number }) =>
      (value: unknown): void =>
        thread.post({ kind: 'reply', questionId, reply: value });
    switch (message.kind) {
      case 'report':
        this.report(message.report);
        if (thread.load === 0) this.dispatch();
        return;
      case 'question':
        outbox.next.questions.push(message.question);
        return;
      case 'read-cache':
        return reply(message)(cache.get(message.datasetId, message.partition));
      case 'read-parcel':
        return void parcels.read(message.parcelId).catch(messageOf).then(reply(message));
      case 'install-parcel':
        return void parcels.install(message.parcelId).catch(messageOf).then(reply(message));
      case 'write-cache':
        return cache.put(message.datasetId, message.partition, message.chunks);
    }
  }

  /** The task that was running takes the blame, and the others go to other threads. */
  exited(thread: TaskThread, cause: unknown): void {
    if (this.closed) return;
    this.threads.splice(this.threads.indexOf(thread), 1);
    const [culprit, ...others] = thread.unfinished();
    this.waiting.unshift(...others);
    if (!culprit) this.options.log.warn({ err: cause }, 'an idle task thread ended');
    else this.end(culprit.launch.taskId, this.crashOutcome(culprit.launch.taskId, cause));
    this.dispatch();
  }

  private crashOutcome(taskId: number, cause: unknown): TaskReport['outcome'] {
    if (this.dying.has(taskId)) return { $case: 'killed', value: '' };
    if (codeOf(cause) !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return { $case: 'error', value: describeError(cause) };
    }
    const message = `The task ran out of memory: its heap is ${this.options.heap.maxOldGenerationSizeMb} MiB. Raise spark.executor.memory, lower spark.executor.cores, or use more partitions.`;
    return { $case: 'error', value: { message, stack: '', permanent: false } };
  }

  private dispatch(): void {
    let assigned = 0;
    for (const task of this.waiting) {
      const thread = this.leastLoaded();
      if (thread.load >= MAX_TASKS_PER_THREAD) break;
      thread.assign(task);
      assigned++;
    }
    this.waiting.splice(0, assigned);
    for (const thread of this.threads) if (thread.load === 0) this.steal(thread);
    for (const thread of this.threads) thread.flush();
  }

  private leastLoaded(): TaskThread {
    let best: TaskThread | undefined;
    for (const thread of this.threads) if (!best || thread.load < best.load) best = thread;
    const mayGrow = this.threads.length < this.options.slots;
    return !best || (best.load > 0 && mayGrow) ? this.addThread() : best;
  }

  private steal(idle: TaskThread): void {
    const busiest = this.threads.reduce((a, b) => (b.load > a.load ? b : a));
    if (busiest.load < 2) return;
    for (const task of busiest.unfinished().slice(Math.ceil(busiest.load / 2))) {
      if (busiest.withdraw(task.launch.taskId)) idle.assign(task);
    }
  }

  private addThread(): TaskThread {
    const thread = new TaskThread(this.options.setup, this.options.heap, this);
    this.threads.push(thread);
    return thread;
  }

  private threadOf(taskId: number): TaskThread | undefined {
    return this.threads.find((thread) => thread.has(taskId));
  }

  private kill({ taskId, reason, onlyIfWaiting }: TaskKill): void {
    if (this.dying.has(taskId)) return;
    const thread = this.threadOf(taskId);
    if (thread ? thread.withdraw(taskId) : this.removeWaiting(taskId)) {
      this.end(taskId, { $case: 'killed', value: reason });
    } else if (thread && !onlyIfWaiting) {
      const { settings, log } = this.options;
      const stopWatching = watchKilledTask(taskId, () => void thread.terminate(), settings, log);
      this.dying.set(taskId, { reason, stopWatching });
      thread.interrupt(taskId);
    }
  }

  private removeWaiting(taskId: number): boolean {
    const index = this.waiting.findIndex(({ launch }) => launch.taskId === taskId);
    return index >= 0 && this.waiting.splice(index, 1).length > 0;
  }

  private end(taskId: number, outcome: TaskReport['outcome']): void {
    this.report({
      taskId,
      metrics: TaskMetrics.create(),
      outcome,
      warnings: [],
      counterChanges: [],
    });
  }

  private report(report: TaskReport): void {
    const kill = this.dying.get(report.taskId);
    if (kill) {
      this.dying.delete(report.taskId);
      kill.stopWatching();
      if (report.outcome?.$case === 'killed') report.outcome.value = kill.reason;
    }
    if (report.outcome?.$case === 'error' && this.options.logsFailures) {
      const { message, stack } = report.outcome.value;
      this.options.log.warn({ taskId: report.taskId, stack }, `a task failed: ${message}`);
    }
    this.options.outbox.report(report);
  }
}
