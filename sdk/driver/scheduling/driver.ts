import { EventEmitter } from 'node:events';
import { MAX_TIMER_MS } from '../../../common/config/value-types.js';
import { messageOf, UserError } from '../../../common/errors.js';
import type { HearthEvent } from '../../../common/event-log/events.js';
import type {
  AttachRequest,
  CounterChange,
  ExecutorWelcome,
} from '../../../proto/gen/hearth/v1/executor.js';
import { InputChangedError, type JobRequest, type Stage } from '../../plan/job-runner.js';
import { Parcels } from '../../plan/parcels.js';
import type { SchedulerConfig } from '../core/config.js';
import type {
  Effect,
  ExecutorDescription,
  SchedulerEvent,
  MasterMessage,
} from '../core/messages.js';
import { Scheduler } from '../core/scheduler.js';
import { ExecutorSession, type ExecutorStream } from './executor-session.js';

interface DriverEvents {
  master: [MasterMessage];
  event: [HearthEvent];
  warn: [string];
  counted: [partition: number, CounterChange];
  /** Demand or progress may have changed. */
  status: [];
}

interface PendingJob {
  resolve(results: Uint8Array[]): void;
  reject(error: unknown): void;
}

const STATUS_INTERVAL_MS = 100;

/** Unlike Date.now, it never jumps when the clock is set. */
export function nowMs(): number {
  return performance.timeOrigin + performance.now();
}

/** Feeds the scheduler and carries out its effects. */
export class Driver extends EventEmitter<DriverEvents> {
  readonly parcels = new Parcels();
  readonly changedShuffleIds: number[] = [];
  readonly scheduler: Scheduler;
  private readonly sessions = new Map<number, ExecutorSession>();
  private readonly addressed = new Set<ExecutorSession>();
  private readonly jobs = new Map<number, PendingJob>();
  private readonly watchedStages = new WeakSet<Stage>();
  private readonly droppedShuffles = new FinalizationRegistry<number>((shuffleId) =>
    this.apply({ kind: 'shuffle-dropped', shuffleId }),
  );
  private nextJobId = 0;
  private wakeTimer?: NodeJS.Timeout;
  private statusTimer?: NodeJS.Timeout;
  private stopped = false;

  constructor(config: SchedulerConfig) {
    super();
    this.scheduler = new Scheduler(config, nowMs());
  }

  run(request: JobRequest): Promise<Uint8Array[]> {
    const jobId = this.nextJobId++;
    const { signal } = request;
    const outcome = new Promise<Uint8Array[]>((resolve, reject) => {
      signal?.throwIfAborted();
      this.jobs.set(jobId, { resolve, reject });
      this.watchShuffles(request.stage);
      this.apply({ kind: 'job-submitted', jobId, request });
    });
    if (!signal) return outcome;
    const cancel = (): void => {
      this.jobs.get(jobId)?.reject(signal.reason);
      this.apply({
        kind: 'job-cancelled',
        jobId,
        reason: `Cancelled: ${messageOf(signal.reason)}`,
      });
    };
    signal.addEventListener('abort', cancel);
    return outcome.finally(() => signal.removeEventListener('abort', cancel));
  }

  uncache(datasetId: number): void {
    for (const id of this.sessions.keys())
      this.address(id)?.draft().uncacheDatasetIds.push(datasetId);
    this.apply({ kind: 'dataset-uncached', datasetId });
  }

  join(executor: ExecutorDescription, stream: ExecutorStream, welcome: ExecutorWelcome): void {
    this.sessions.set(executor.id, new ExecutorSession(stream));
    this.address(executor.id)!.draft().welcome = welcome;
    this.apply({ kind: 'executor-joined', executor });
  }

  hear(executorId: number, message: AttachRequest): void {
    if (message.heartbeat) this.address(executorId)?.draft();
    this.apply({ kind: 'executor-spoke', executorId, message });
  }

  apply(event: SchedulerEvent): void {
    if (this.stopped) return;
    const effects = this.scheduler.handle(event, nowMs());
    for (const effect of effects) this.perform(effect);
    for (const session of this.addressed) session.flush();
    this.addressed.clear();
    this.reportStatusSoon();
  }

  /** Ends the running jobs without settling their promises, as nothing is left to await them. */
  stopScheduling(): void {
    const jobIds = [...this.jobs.keys()];
    this.jobs.clear();
    for (const jobId of jobIds.reverse())
      this.apply({ kind: 'job-cancelled', jobId, reason: 'The application has ended.' });
    this.stopped = true;
    clearTimeout(this.wakeTimer);
    clearTimeout(this.statusTimer);
  }

  dismissExecutors(): void {
    for (const session of this.sessions.values()) session.close();
    this.sessions.clear();
  }

  private perform(effect: Effect): unknown {
    switch (effect.kind) {
      case 'wake':
        return this.wakeIn(effect.inMs);
      case 'launch':
        return this.address(effect.executorId)?.launch(effect.stage, effect.launch);
      case 'kill':
        return this.address(effect.executorId)?.draft().kills.push(effect.kill);
      case 'answer':
        return this.address(effect.executorId)?.draft().answers.push(effect.answer);
      case 'disconnect':
        this.sessions.get(effect.executorId)?.close();
        return this.sessions.delete(effect.executorId);
      case 'forget-stage':
        return this.sessions.forEach((session) => session.forget(effect.stageId));
      case 'job-succeeded':
        this.jobs.get(effect.jobId)?.resolve(effect.results);
        return this.jobs.delete(effect.jobId);
      case 'job-failed':
        this.jobs.get(effect.jobId)?.reject(new UserError(effect.message));
        return this.jobs.delete(effect.jobId);
      case 'shuffle-changed':
        this.changedShuffleIds.push(effect.shuffleId);
        for (const id of effect.jobIds)
          this.jobs.get(id)?.reject(new InputChangedError(effect.message));
        return;
      case 'counted':
        return effect.changes.forEach((change) => this.emit('counted', effect.partition, change));
      case 'tell-master':
        return this.emit('master', effect.message);
      case 'event':
        return this.emit('event', effect.event);
      case 'warn':
        return this.emit('warn', effect.message);
    }
  }

  private address(executorId: number): ExecutorSession | undefined {
    const session = this.sessions.get(executorId);
    if (session) this.addressed.add(session);
    return session;
  }

  private reportStatusSoon(): void {
    this.statusTimer ??= setTimeout(() => {
      this.statusTimer = undefined;
      this.emit('status');
    }, STATUS_INTERVAL_MS);
  }

  private wakeIn(delayMs: number): void {
    clearTimeout(this.wakeTimer);
    this.wakeTimer = setTimeout(
      () => this.apply({ kind: 'wake' }),
      Math.min(MAX_TIMER_MS, Math.ceil(delayMs)),
    );
  }

  /** Map output is remembered for as long as some dataset could read it again. */
  private watchShuffles(last: Stage): void {
    const stages = [...last.parents];
    for (const stage of stages) {
      if (this.watchedStages.has(stage)) continue;
      this.watchedStages.add(stage);
      this.droppedShuffles.register(stage, stage.shuffle!.id);
      stages.push(...stage.parents);
    }
  }
}
