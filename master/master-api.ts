import type { MetricSource } from '../common/metrics.js';
import type { MessageStream } from '../common/rpc/message-stream.js';
import type { Caller } from '../common/security/caller.js';
import type {
  ApplicationDescription,
  ApplicationEvent,
  ApplicationMessage,
} from '../proto/gen/hearth/v1/application.js';
import type { Capacity } from '../proto/gen/hearth/v1/capacity.js';
import type { LogChunk, LogQuery } from '../proto/gen/hearth/v1/child.js';
import type {
  ApplicationDetail,
  ClusterStatus,
  CordonWorkerRequest,
  CordonWorkerResponse,
  DriverDescription,
  DriverInfo,
  KillResponse,
  MasterInfo,
  WorkerInfo,
} from '../proto/gen/hearth/v1/cluster.js';
import type { SparkInstallation } from '../proto/gen/hearth/v1/resources.js';
import type { Drain, WorkerCommand, WorkerMessage } from '../proto/gen/hearth/v1/worker.js';
import type { UserApi } from './users/user-api.js';
import type { HistoryApi, KnownWork } from './history/history-api.js';

export interface DetachedApplication {
  id: string;
  token: string;
  description: ApplicationDescription;
}

/** An executor or a driver, as the worker that runs it is charged for it. */
export interface WorkerChild {
  ownerId: string;
  executorId?: number;
  name: string;
  user: string;
  state: string;
  cores: number;
  memoryMib: number;
}

export interface WorkerDetail {
  info: WorkerInfo;
  children: WorkerChild[];
}

/** Cores and memory are those of the workers in service. Cheap however many workers there are. */
export interface ClusterTotals {
  workers: number;
  aliveWorkers: number;
  cores: number;
  coresUsed: number;
  memoryMib: number;
  memoryUsedMib: number;
  executors: number;
  applications: number;
  waitingApplications: number;
  drivers: number;
  waitingDrivers: number;
}

/**
 * All that a gateway (gRPC, Spark, REST, web) can do with a master. A change resolves once it is
 * stored. On a standby, changes throw an `unavailable` UserError that names the leader.
 */
export interface MasterApi {
  info(): MasterInfo;
  status(): ClusterStatus;
  totals(): ClusterTotals;
  /** Resolves once the look-ups below can tell what exists; throws on a standby. */
  loaded(): Promise<void>;
  application(id: string): ApplicationDetail | undefined;
  driver(id: string): DriverInfo | undefined;
  worker(id: string): WorkerDetail | undefined;
  /** The user of an application or driver. Give the caller whenever rights depend on the answer. */
  ownerOf(id: string, caller?: Caller): string | undefined;
  /** Work that the master or its history knows, with its usage and advice if there is a history. */
  lookUp(id: string, caller: Caller): Promise<KnownWork | undefined>;
  /** Undefined without spark.hearth.history.dir. A standby can read it too. */
  readonly history: HistoryApi | undefined;
  /** The distinct Spark builds that the workers have now. */
  installations(): SparkInstallation[];
  /** Also those that workers had, whose class UIDs a running driver may still need. */
  knownInstallations(): SparkInstallation[];
  readonly metrics: MetricSource;
  readonly users: UserApi;

  attachWorker(stream: MessageStream<WorkerMessage, WorkerCommand>): void;
  /** The caller, here and below, decides whose work it is. Without one, it is an admin's. */
  attachApplication(
    stream: MessageStream<ApplicationMessage, ApplicationEvent>,
    caller?: Caller,
  ): void;
  /** Active applications that have no stream: after a change of leader, or a dropped connection. */
  detachedApplications(): DetachedApplication[];
  /** Calls the listener whenever `info().state` changes, and when the state has been reloaded. */
  onStateChange(listener: () => void): void;

  submitDriver(driver: DriverDescription, token?: string, caller?: Caller): Promise<string>;
  /** Takes an application's or a driver's id; throws `not-found` for any other. */
  kill(id: string): Promise<KillResponse>;
  /** Takes a worker's id or host, and returns the ids of the workers that it named. */
  drain(worker: string, drain: Drain): Promise<string[]>;
  /** Stops or, with `undo`, resumes new placements on a worker, or on all the workers of a host. */
  cordon(request: CordonWorkerRequest): Promise<CordonWorkerResponse>;
  /** What waiting work lacks, and which workers are spare. Throws on a standby, which cannot tell. */
  capacity(): Promise<Capacity>;
  /** Forgets finished applications and drivers. */
  clearFinished(): Promise<void>;
  /** From the worker, or else from the history. */
  readLog(query: LogQuery): Promise<LogChunk>;
}
