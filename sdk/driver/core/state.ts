import type { EventBody } from '../../../common/event-log/events.js';
import type { StageProgress } from '../../../proto/gen/hearth/v1/application.js';
import { CacheLocations } from './cache-locations.js';
import type { SchedulerConfig } from './config.js';
import { Executors } from './executors.js';
import { MapOutputs } from './map-outputs.js';
import type { Effect, MasterMessage } from './messages.js';
import { Pools } from './pools.js';
import type { Attempt, Executor, ActionRun, TaskSet } from './task-set.js';

/** An executor that is not connected, and whose end the master has not reported. */
export interface UnconnectedExecutor {
  deadlineMs: number;
  /** Present once it has joined and left; `interrupted` are the attempts that it was running. */
  departure?: { executor: Executor; interrupted: Attempt[] };
}

/** All that the scheduler knows. The other files of this folder are the rules that change it. */
export class State {
  readonly executors = new Executors();
  readonly unconnected = new Map<number, UnconnectedExecutor>();
  readonly outputs = new MapOutputs();
  readonly cache = new CacheLocations();
  readonly pools: Pools;
  readonly jobs = new Map<number, ActionRun>();
  /** Jobs in which a stage may have to start or stop. */
  readonly changedJobs = new Set<ActionRun>();
  /** The unfinished map stages, by stage id; jobs share them. */
  readonly mapSets = new Map<number, TaskSet>();
  /** Every attempt that an executor has yet to report, by task id. */
  readonly attempts = new Map<number, Attempt>();
  readonly endedStages: StageProgress[] = [];
  /** Until then, tasks wait for the minimum of registered cores. */
  startByMs: number;
  nextTaskId = 0;
  wakeAtMs: number;
  effects: Effect[] = [];
  private readonly warnedSubjects = new Set<string>();

  constructor(
    readonly config: SchedulerConfig,
    public nowMs: number,
  ) {
    this.pools = new Pools(config);
    this.startByMs = nowMs + config.maxRegistrationWaitMs;
    this.wakeAtMs = nowMs;
  }

  /** Whether the time has come; if not, the timed checks will run again when it has. */
  reached(timeMs: number): boolean {
    if (this.nowMs >= timeMs) return true;
    this.wakeAt(timeMs);
    return false;
  }

  wakeAt(timeMs: number): void {
    if (timeMs < this.wakeAtMs) this.wakeAtMs = timeMs;
  }

  /** Runs the timed checks before this event is over. */
  checkNow(): void {
    this.wakeAt(this.nowMs);
  }

  announce(event: EventBody): void {
    this.effects.push({ kind: 'event', event: { ...event, timeMs: Math.round(this.nowMs) } });
  }

  warn(message: string): void {
    this.effects.push({ kind: 'warn', message });
  }

  warnOnce(subject: string, message: string): void {
    if (!this.warnedSubjects.has(subject)) this.warn(message);
    this.warnedSubjects.add(subject);
  }

  tellMaster(message: MasterMessage): void {
    this.effects.push({ kind: 'tell-master', message });
  }
}
