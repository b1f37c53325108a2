import type { UserError } from '../../../common/errors.js';
import type { ApplicationEvent } from '../../../proto/gen/hearth/v1/application.js';
import type { WorkerCommand } from '../../../proto/gen/hearth/v1/worker.js';
import { Clock, type Timer } from './clock.js';
import type { CoreConfig } from '../config.js';
import type { Effect, LinkId, LogLevel } from '../events.js';
import { Installations } from './installations.js';
import type { Application, Driver, Worker } from './model.js';
import { Records } from './records.js';
import { WorkerPool } from './worker-pool.js';

export interface WorldOptions {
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

/** The state of one term, and the effects of the event in hand. The rules are in the files around it. */
export class World {
  readonly config: CoreConfig;
  readonly clock: Clock;
  /** How often waits are explained and shares checked. A gap of twice this is a pause. */
  readonly reviewIntervalMs: number;
  readonly records = new Records(this);
  effects: Effect[] = [];

  epoch = 0;
  nextApplicationNumber = 0;
  nextDriverNumber = 0;
  /** The application ids that were taken from names. */
  readonly nameIds = new Set<string>();
  /** Those that a new leader has yet to hear from. */
  readonly awaited = new Set<Worker | Application>();
  /** This term began with no records, and has forgotten no application since. */
  beganEmpty = false;
  /** By worker id, oldest first: the children that were given up, and may still run. */
  readonly writtenOff = new Map<string, Set<string>>();
  /** By the id of an application that the store does not know: the workers that have its files. */
  readonly unclaimedFiles = new Map<string, Set<Worker>>();

  readonly workers = new Map<string, Worker>();
  readonly workersByAddress = new Map<string, Worker>();
  readonly workerLinks = new Map<LinkId, Worker>();
  readonly pool: WorkerPool;
  readonly installations = new Installations(this.records);

  /** In order of registration. */
  readonly applications = new Map<string, Application>();
  readonly finishedApplications = new Map<string, Application>();
  readonly applicationsByToken = new Map<string, Application>();
  readonly applicationLinks = new Map<LinkId, Application>();
  readonly applicationsByDriver = new Map<string, Set<Application>>();

  /** Queued and placed. */
  readonly drivers = new Map<string, Driver>();
  readonly queuedDrivers = new Set<Driver>();
  readonly finishedDrivers = new Map<string, Driver>();
  readonly driversByToken = new Map<string, Driver>();

  readonly coresByUser = new Map<string, number>();
  readonly logReads = new Map<number, { worker: Worker; timer: Timer }>();
  liveExecutors = 0;
  placementWanted = false;
  placementPass = 0;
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

  constructor(readonly options: WorldOptions) {
    this.config = options.config;
    this.reviewIntervalMs = Math.min(1000, this.config.heartbeatIntervalMs);
    this.clock = new Clock(options.nowMs, 2 * this.reviewIntervalMs);
    this.pool = new WorkerPool(this.config.workerSelectionPolicy);
  }

  /** Dropped if the worker is away: its next registration makes up for it. */
  command(worker: Worker, kind: WorkerCommand['kind'], immediate = false): void {
    const { link, epoch } = worker;
    if (link !== undefined)
      this.effects.push({ kind: 'send-worker', link, command: { epoch, kind }, immediate });
  }

  /** Dropped if the driver is away: it is told the whole state when it resumes. */
  tell({ link }: { link?: LinkId }, kind: ApplicationEvent['kind']): void {
    if (link !== undefined)
      this.effects.push({ kind: 'send-application', link, event: { epoch: this.epoch, kind } });
  }

  close(link: LinkId, error?: UserError): void {
    this.effects.push({ kind: 'close', link, error });
  }

  log(level: LogLevel, fields: Record<string, unknown>, message: string): void {
    this.effects.push({ kind: 'log', level, message, fields });
  }

  chargeUser(user: string, cores: number): void {
    const held = (this.coresByUser.get(user) ?? 0) + cores;
    if (held === 0) this.coresByUser.delete(user);
    else this.coresByUser.set(user, held);
    if (cores < 0) this.placementWanted = true;
  }

  userCap(user: string): number {
    return this.config.maxCoresByUser.get(user) ?? this.config.maxCoresPerUser;
  }

  userCoresLeft(user: string): number {
    return this.userCap(user) - (this.coresByUser.get(user) ?? 0);
  }

  application(id: string): Application | undefined {
    return this.applications.get(id) ?? this.finishedApplications.get(id);
  }

  driver(id: string): Driver | undefined {
    return this.drivers.get(id) ?? this.finishedDrivers.get(id);
  }
}
