import type { UserError } from '../../../common/errors.js';
import type { ApplicationEvent } from '../../../proto/gen/hearth/v1/application.js';
import type { WorkerCommand } from '../../../proto/gen/hearth/v1/worker.js';
import type { CoreConfig } from '../config.js';
import type { Effect, LinkId, LogLevel } from '../events.js';
import { ApplicationList } from './application-list.js';
import { Clock, type Timer } from './clock.js';
import { DriverList } from './driver-list.js';
import { EndCounts } from './end-counts.js';
import { ExecutorList } from './executor-list.js';
import { Installations } from './installations.js';
import type { Application, Sequences, Work, Worker } from './model.js';
import { QueueTree } from './queue-tree.js';
import { Records } from './records.js';
import { Reservations } from './reservations.js';
import { Usage } from './usage.js';
import { WorkerList } from './worker-list.js';
import { WorkerPool } from './worker-pool.js';
import { WriteOffs } from './write-offs.js';

export interface StateOptions {
  config: CoreConfig;
  /** spark://host:port */
  url: string;
  webUiUrl: string;
  /** Whether the records outlive this master. */
  durable: boolean;
  nowMs: number;
  /** From 0 up to, but not including, 1. */
  random: () => number;
}

/**
 * The state of one term, and the effects of the event in hand. Each part keeps its own indexes and
 * counts true. What happens when is for the rules to say.
 */
export class State {
  readonly config: CoreConfig;
  readonly clock: Clock;
  /** How often waits are explained and shares checked. A gap of twice this is a pause. */
  readonly reviewIntervalMs: number;
  readonly records: Records = new Records(this);
  private effects: Effect[] = [];

  readonly pool: WorkerPool;
  readonly installations = new Installations(this.records);
  readonly workers: WorkerList;
  readonly writeOffs: WriteOffs;
  readonly queues: QueueTree;
  readonly usage: Usage;
  readonly reservations: Reservations;
  readonly applications: ApplicationList;
  readonly drivers: DriverList;
  readonly executors: ExecutorList;

  readonly sequences: Sequences = { epoch: 0, nextApplicationNumber: 0, nextDriverNumber: 0 };
  /** The application ids that were taken from names. */
  readonly nameIds = new Set<string>();
  readonly recovery = {
    /** This term began with no records. */
    beganEmpty: false,
    /** Those that a new leader has yet to hear from. */
    awaited: new Set<Worker | Application>(),
    /** By the id of an application that the store does not know: the workers that have its files. */
    unclaimedFiles: new Map<string, Set<Worker>>(),
  };
  /** The ended work that this event has changed, for the history. */
  readonly unfiled = new Set<Work>();
  readonly logReads = new Map<number, { worker: Worker; timer: Timer }>();
  readonly endCounts = new EndCounts();
  readonly counters = {
    executorsLaunched: 0,
    executorsStarted: 0,
    executorsFailed: 0,
    executorsPreempted: 0,
    workersLost: 0,
    workerExclusions: 0,
    applicationsRegistered: 0,
    driversSubmitted: 0,
  };

  constructor(readonly options: StateOptions) {
    this.config = options.config;
    this.reviewIntervalMs = Math.min(1000, this.config.heartbeatIntervalMs);
    this.clock = new Clock(options.nowMs, 2 * this.reviewIntervalMs);
    const { config, records } = this;
    const pool = (this.pool = new WorkerPool(config.workerSelectionPolicy));
    const usage = (this.usage = new Usage(pool));
    this.queues = new QueueTree(config.queues);
    this.reservations = new Reservations(pool);
    this.workers = new WorkerList(pool, this.installations);
    this.writeOffs = new WriteOffs(options.durable, records, this.workers);
    this.applications = new ApplicationList(
      config.retainedApplications,
      records,
      this.writeOffs,
      usage,
    );
    this.drivers = new DriverList(config.retainedDrivers, records, pool, usage);
    this.executors = new ExecutorList(
      config.retainedExecutors,
      records,
      pool,
      usage,
      this.applications,
    );
  }

  /** An application or a driver, active or finished. */
  work(id: string): Work | undefined {
    return this.applications.get(id) ?? this.drivers.get(id);
  }

  emit(effect: Effect): void {
    this.effects.push(effect);
  }

  /** Ends the event in hand. */
  takeEffects(): Effect[] {
    const { effects } = this;
    this.records.flushInto(effects);
    this.effects = [];
    return effects;
  }

  /** Dropped if the worker is away: its next registration makes up for it. */
  command(worker: Worker, kind: WorkerCommand['kind'], immediate = false): void {
    const { link, epoch } = worker;
    if (link !== undefined)
      this.emit({ kind: 'send-worker', link, command: { epoch, kind }, immediate });
  }

  /** Dropped if the driver is away: it is told the whole state when it resumes. */
  tell({ link }: { link?: LinkId }, kind: ApplicationEvent['kind']): void {
    if (link !== undefined)
      this.emit({ kind: 'send-application', link, event: { epoch: this.sequences.epoch, kind } });
  }

  close(link: LinkId, error?: UserError): void {
    this.emit({ kind: 'close', link, error });
  }

  log(level: LogLevel, fields: Record<string, unknown>, message: string): void {
    this.emit({ kind: 'log', level, message, fields });
  }
}
