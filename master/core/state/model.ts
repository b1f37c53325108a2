import type { Amount } from '../../../common/config/queues.js';
import type {
  ApplicationDescription,
  ApplicationState,
  ExecutorActivity,
  ExecutorInfo,
  StageProgress,
  WaitReason,
} from '../../../proto/gen/hearth/v1/application.js';
import type { ChildReport, Problem } from '../../../proto/gen/hearth/v1/child.js';
import type {
  Departure,
  DriverDescription,
  TimelineEntry,
  WorkerState,
} from '../../../proto/gen/hearth/v1/cluster.js';
import type { Cordon, HostUse } from '../../../proto/gen/hearth/v1/host.js';
import type { StoredDriver } from '../../../proto/gen/hearth/v1/master_state.js';
import type { ResourceRequest, Resources } from '../../../proto/gen/hearth/v1/resources.js';
import type { WorkUsage } from '../../../proto/gen/hearth/v1/usage.js';
import type { WorkerDescription } from '../../../proto/gen/hearth/v1/worker.js';
import type { LinkId } from '../events.js';
import type { Timer } from './clock.js';
import type { LabelTerms } from './labels.js';
import type { Queue } from './queue-tree.js';

// Times named `...AtMs` are the system's; those named `...SinceMs` or `...DueMs` are the Clock's.

/** Whatever decides its place in the WorkerPool changes only inside `WorkerPool.update`. */
export interface Worker {
  readonly id: string;
  description: WorkerDescription;
  labels: ReadonlySet<string>;
  capacity: Resources;
  free: Resources;
  /** UNKNOWN until it answers a new leader. Draining is kept apart, in `drain`. */
  state: WorkerState.ALIVE | WorkerState.UNKNOWN | WorkerState.DEAD;
  departure?: Departure;
  link?: LinkId;
  /** On every command of this link. */
  epoch: number;
  hasShuffleService: boolean;
  /** At any time in this term. A service that is away may only be restarting. */
  hadShuffleService?: boolean;
  /** The applications whose ended executors left map output here. Absent while that is not known. */
  keptOutput?: string[];
  /** The applications that use a shuffle service inside it. */
  shuffleApplicationIds?: string[];
  shuffleTimer?: Timer;
  /** The worker's own words, while a disk of its is under the free-space floor. */
  noSpace?: string;
  /** By `childKey`. Each holds its resources until the worker reports its end. */
  readonly children: Map<string, Child>;
  lastHeartbeatAtMs: number;
  deathDueMs: number;
  timer?: Timer;
  drain?: { deadlineAtMs: number | undefined };
  drainUndoneSinceMs?: number;
  /** The latest change, which may be an undo. It outlasts the worker's death. */
  cordon?: Cordon;
  /** Its Hearth is recent enough to store a cordon. */
  keepsCordon?: boolean;
  host?: HostUse;
  exclusion?: { message: string; untilAtMs: number; timer: Timer };
  /** Exclusions since it last started something. */
  strikes: number;
  /** Preempted executors that have yet to end. Their room is offered as a whole. */
  readonly vacating: Set<Executor>;
  /** The room that is kept here for waiting work, if any is. Only `Reservations` changes it. */
  reserved?: Map<Reservation, ResourceRequest>;
}

/** Numbers that only ever rise, from one term to the next. */
export interface Sequences {
  epoch: number;
  nextApplicationNumber: number;
  nextDriverNumber: number;
}

/** What a user submits. */
export type Work = Application | Driver;

export type Child = Executor | Driver | Stray;

/** A process that no application or driver accounts for. */
export interface Stray {
  readonly kind: 'stray';
  readonly resources: Resources;
  readonly report: ChildReport;
  /** Told to end. Otherwise it is unclaimed: its record was lost, and it is left to run. */
  doomed: boolean;
}

export interface Executor {
  readonly kind: 'executor';
  readonly application: Application;
  readonly profile: Profile;
  readonly worker: Worker;
  readonly resources: Resources;
  readonly info: ExecutorInfo;
  /** Counts towards its application's cores and target: neither told to end nor decommissioned. */
  counted: boolean;
  killReason: string;
  /** Has shown that it can start: it reached its driver, or ran for long enough. */
  proven: boolean;
  /**
   * Set if it counts as proven only because it ran long enough: the count of failed launches that
   * this reset.
   */
  failuresBeforeProof?: number;
  proofTimer?: Timer;
  activity?: ExecutorActivity;
  idleSinceMs?: number;
}

/** Something that placement looks for room for. */
export interface Placeable {
  /** The last pass in which no worker had room. The next need only look at those that changed. */
  noRoomInPass?: number;
  /** The Spark release that it then needed. */
  noRoomForRelease?: string;
}

export interface Profile extends Placeable {
  readonly id: number;
  /** It grows after an executor has run out of memory, if the application asks for that. */
  request: ResourceRequest;
  /** Infinity if there is no limit. */
  target: number;
  executors: number;
}

/** On what terms work is placed. They follow from its description and the master's queues. */
export interface Terms {
  readonly queue: Queue;
  readonly priority: number;
  readonly executorLabels: LabelTerms;
  readonly driverLabels: LabelTerms;
  /** Above 1, it is a gang. */
  readonly minExecutors: number;
  /** It is the application of a cluster-mode driver that the master knows. */
  readonly hasDriver: boolean;
}

/** What applications and drivers have in common. Of this, only the reason for an end is stored. */
export interface Scheduled {
  readonly terms: Terms;
  /** Counts among its queue's running applications. Only `Usage` changes it. */
  isRunning?: boolean;
  reason?: WaitReason;
  explainedSinceMs?: number;
  /** Present while it has less than it asked for. A grant ends it. */
  wait?: Wait;
  /** Since when it has wanted more without a fruitless try at preemption. */
  owedSinceMs?: number;
}

export interface Wait {
  readonly sinceMs: number;
  /** When to try to reserve room for it. */
  reserveDueMs: number;
  /** For a gang: when to see whether other incomplete gangs are all that is in its way. */
  deadlockDueMs: number;
  /** Its reservations that ran out unused. */
  lapses: number;
  /** Processes from before then have outlasted one of those, and are expected to stay. */
  stayersBeforeAtMs: number;
}

/** Room that is kept for waiting work: under the caps, and on workers. */
export interface Reservation {
  readonly work: Work;
  /** Rises with each one. */
  readonly number: number;
  /** Executors were ended to make this room, so no other work may have it. */
  readonly isPreempted: boolean;
  readonly madeAtMs: number;
  readonly lapseDueMs: number;
  /** The drivers that ran when it was made. Unless they get executors, they never free their room. */
  readonly earlierDriverIds: ReadonlySet<string>;
  /** What it has yet to get. */
  amount: Amount;
  /** Empty while it waits for room under a cap. */
  readonly workers: Set<Worker>;
}

export interface Application extends Scheduled {
  readonly kind: 'application';
  readonly id: string;
  readonly number: number;
  readonly token: string;
  description: ApplicationDescription;
  readonly startedAtMs: number;
  /** 0 while it is active. */
  endedAtMs: number;
  state: ApplicationState;
  link?: LinkId;
  /** Ends it if its driver stays away. */
  graceTimer?: Timer;
  /** By rising id. */
  readonly profiles: Profile[];
  readonly executors: Map<number, Executor>;
  readonly endedExecutors: Map<number, ExecutorInfo>;
  nextExecutorId: number;
  /** Of its counted executors. */
  cores: number;
  /** Empty until its first executor is placed. */
  sparkVersion: string;
  unmatchedSinceMs?: number;
  belowShareSinceMs?: number;
  /** The workers that may hold its files. */
  readonly workerIds: Set<string>;
  readonly health: LaunchHealth;
  readonly allocation: Allocation;
  readonly exclusions: ExclusionState;
  stages: StageProgress[];
  readonly timeline: TimelineEntry[];
  /** Only `ledger.ts` changes it. */
  usage?: WorkUsage;
}

export interface LaunchHealth {
  /** Failed launches since an executor last proved itself. */
  failures: number;
  provenExecutors: number;
  lastFailure: string;
  /** What a worker last recognised as the cause. */
  problem?: Problem;
  /** By worker id. A timer is set while the worker is passed over. */
  readonly backoffs: Map<string, { exits: number; timer?: Timer }>;
}

export interface Allocation {
  /** Absent until the driver's present stream has reported. */
  demand?: { pendingTasks: number; runningTasks: number; unschedulableTasks: number };
  /** The initial target holds until the first task or the first idle timeout. */
  initializing: boolean;
  nextIncrease: number;
  growthDueMs?: number;
  timer?: Timer;
}

export interface Exclusion {
  readonly host: string;
  readonly executorId: number | undefined;
  readonly untilAtMs: number;
  readonly timer: Timer;
}

export interface ExclusionState {
  readonly executors: Map<number, Exclusion>;
  readonly hosts: Map<string, Exclusion>;
  /** By executor id: failures that have not yet expired. */
  readonly failures: Map<number, { tasks: number; expiryDueMs: number }[]>;
  readonly reportIds: Set<string>;
}

export interface Driver extends Placeable, Scheduled, Omit<StoredDriver, 'ending'> {
  readonly kind: 'driver';
  description: DriverDescription;
  /** Empty until it is placed. */
  resources: Resources;
  worker?: Worker;
}
