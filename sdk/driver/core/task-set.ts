import type { Locality } from '../../../common/event-log/events.js';
import type { StageProgress } from '../../../proto/gen/hearth/v1/application.js';
import type { Stage } from '../../plan/job-runner.js';
import type { PoolConfig } from './config.js';
import type { Shuffle } from './map-outputs.js';
import type { PendingTasks } from './pending-tasks.js';
import { Place, type Slot } from './place.js';
import type { StageExclusions } from './stage-exclusions.js';
import type { TaskStatus } from './task-status.js';
import type { TaskTimes } from './task-times.js';

// The scheduler's records that refer to each other, which is why they share a file.

export class Executor extends Place {
  readonly running = new Set<Attempt>();
  /** Sent ahead, in order, to start as slots come free. */
  readonly queued = new Set<Attempt>();
}

export interface Pool extends PoolConfig {
  readonly name: string;
  /** The stages that may launch tasks, by job and then by stage. */
  readonly sets: TaskSet[];
  liveCount: number;
}

/** One run of an action such as `count()`. Events and settings call it a job, as Spark does. */
export interface ActionRun {
  readonly id: number;
  readonly resultSet: TaskSet;
  /** The unfinished stages that it waits for, its last included. */
  readonly sets: Set<TaskSet>;
}

/** The work on one partition. */
export interface Task extends TaskStatus {
  done: boolean;
  /** Its attempts that may still succeed: one, or two under speculation. */
  live: Attempt[];
  launches: number;
  /** The one attempt that has been allowed to commit. */
  committer?: Attempt;
  result?: Uint8Array;
}

export interface Placement {
  task: Task;
  executor: Executor;
  locality: Locality;
}

export interface Attempt {
  readonly id: number;
  readonly set: TaskSet;
  readonly run: StageRun;
  readonly task: Task;
  /** Among the attempts of its task. */
  readonly number: number;
  readonly executor: Executor;
  readonly locality: Locality;
  readonly speculative: boolean;
  /** Absent while it is queued. */
  slot?: Slot;
  startedAtMs: number;
  recordsRead: number;
  /** Its outcome no longer matters, but it holds its slot until it reports. */
  abandoned: boolean;
  recalled: boolean;
  /** A speculative copy has been asked for. */
  copied: boolean;
  resultChunks?: Uint8Array[];
}

export interface BarrierState {
  /** The tasks that wait at the barrier, by partition. */
  readonly arrivals: Map<number, { attempt: Attempt; questionId: number; message: string }>;
  firstArrivalMs: number;
  failedChecks: number;
  nextCheckMs: number;
  /** Its output is visible, so the stage cannot start over. */
  committed: boolean;
}

/** One attempt of a stage: from when its input is there until it ends or its input is lost. */
export interface StageRun {
  readonly progress: StageProgress;
  readonly pending: PendingTasks<Task>;
  /** Slow attempts that wait for a slot for their copy. */
  readonly stragglers: Set<Attempt>;
  readonly barrier?: BarrierState;
  unschedulable?: { sinceMs: number; taskCount: number; askedForExecutor: boolean };
}

/**
 * The tasks of a stage, over all its attempts. Tasks of an attempt that has failed run on and
 * count, so the next attempt repeats none of them.
 */
export class TaskSet {
  readonly tasks = new Map<number, Task>();
  readonly jobs = new Set<ActionRun>();
  /** The attempts that are not abandoned. */
  readonly live = new Set<Attempt>();
  readonly failedRuns = new Set<StageRun>();
  /** Absent while it waits for its parents. */
  run?: StageRun;
  runCount = 0;
  unfinishedCount = 0;
  closed = false;
  resultBytes = 0;
  /** A moving average over its finished tasks. */
  meanRunMs?: number;
  /** A queued task that crashes its executor cannot be told from its neighbours. */
  lostExecutor = false;
  lastFailure = '';

  constructor(
    readonly stage: Stage,
    /** The job that first needed it, which gives it its place in line. */
    readonly jobId: number,
    readonly pool: Pool,
    readonly exclusions: StageExclusions<Task>,
    /** What a map stage writes. */
    readonly shuffle: Shuffle | undefined,
    /** Kept only under speculation. */
    readonly times: TaskTimes | undefined,
  ) {}

  get label(): string {
    return `stage ${this.stage.id} (${this.stage.name})`;
  }

  /** Makes the partition unfinished, and returns its task if it was not so already. */
  require(partition: number): Task | undefined {
    let task = this.tasks.get(partition);
    if (task && !task.done) return undefined;
    if (task) task.done = false;
    else {
      task = { partition, pending: false, done: false, live: [], launches: 0, failures: 0 };
      this.tasks.set(partition, task);
    }
    this.unfinishedCount++;
    return task;
  }
}
