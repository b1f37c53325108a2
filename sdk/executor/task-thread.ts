import { type ResourceLimits, Worker } from 'node:worker_threads';
import { entryPath } from '../../common/package.js';
import type { TaskLaunch } from '../../proto/gen/hearth/v1/executor.js';
import type { FromThread, ThreadSetup, ToThread, Work } from './thread-messages.js';
import { TicketBoard } from './ticket-board.js';

export interface QueuedTask {
  readonly launch: TaskLaunch;
  readonly plan: Uint8Array;
}

export interface ThreadListener {
  message(thread: TaskThread, message: FromThread): void;
  exited(thread: TaskThread, cause: unknown): void;
}

const STOP_GRACE_MS = 1000;

/** The executor's handle on one task thread, and the tasks given to it that have not ended. */
export class TaskThread {
  private readonly worker: Worker;
  private readonly board = new TicketBoard();
  /** By task id, oldest first. */
  private readonly tasks = new Map<number, { ticket: number; task: QueuedTask }>();
  private readonly knownStageIds = new Set<number>();
  private unsent = noWork();

  constructor(setup: ThreadSetup, resourceLimits: ResourceLimits, listener: ThreadListener) {
    const workerData = { setup, tickets: this.board.memory };
    this.worker = new Worker(entryPath('task-thread'), { workerData, resourceLimits });
    let cause: unknown;
    this.worker.on('message', (message: FromThread) => {
      if (message.kind === 'report') this.tasks.delete(message.report.taskId);
      listener.message(this, message);
    });
    this.worker.on('error', (error) => (cause = error));
    this.worker.on('exit', (code) => {
      listener.exited(this, cause ?? new Error(`The task's thread exited with code ${code}.`));
    });
  }

  get load(): number {
    return this.tasks.size;
  }

  has(taskId: number): boolean {
    return this.tasks.has(taskId);
  }

  /** The running task, if it has begun to read. */
  progress(): [taskId: number, recordsRead: number][] {
    const progress = this.board.readProgress();
    return this.has(progress[0]) && progress[1] > 0 ? [progress] : [];
  }

  /** Oldest first. */
  unfinished(): QueuedTask[] {
    return [...this.tasks.values()].map(({ task }) => task);
  }

  /** Takes effect at the next `flush`. */
  assign(task: QueuedTask): void {
    const { launch, plan } = task;
    if (!this.knownStageIds.has(launch.stageId)) {
      this.knownStageIds.add(launch.stageId);
      this.unsent.stages.push([launch.stageId, plan]);
    }
    const ticket = this.board.issue();
    this.tasks.set(launch.taskId, { ticket, task });
    this.unsent.tasks.push([ticket, launch]);
  }

  forget(stageId: number): void {
    if (this.knownStageIds.delete(stageId)) this.unsent.forgetStageIds.push(stageId);
  }

  flush(): void {
    if (this.unsent.tasks.length === 0) return;
    this.post(this.unsent);
    this.unsent = noWork();
  }

  /** Takes a task back, unless it has started. */
  withdraw(taskId: number): boolean {
    const entry = this.tasks.get(taskId);
    return entry !== undefined && this.board.take(entry.ticket) && this.tasks.delete(taskId);
  }

  /** Asks a task that has started to stop. */
  interrupt(taskId: number): void {
    this.board.markKilled(this.tasks.get(taskId)!.ticket);
    this.post({ kind: 'kill', taskId });
  }

  post(message: ToThread): void {
    this.worker.postMessage(message);
  }

  /** An idle thread exits by itself, which delivers the last of what its tasks printed. */
  async stop(): Promise<void> {
    if (this.load > 0) return this.terminate();
    const deadline = setTimeout(() => void this.terminate(), STOP_GRACE_MS);
    this.post({ kind: 'stop' });
    await new Promise((resolve) => this.worker.once('exit', resolve));
    clearTimeout(deadline);
  }

  async terminate(): Promise<void> {
    await this.worker.terminate();
  }
}

function noWork(): Work {
  return { kind: 'work', forgetStageIds: [], stages: [], tasks: [] };
}
