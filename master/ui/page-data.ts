// What the master sends its pages. Each answer also has the master's time, as `nowMs`.
import type { LackTotals } from '../../common/web/capacity-json.js';
import type { Property } from '../../proto/gen/hearth/v1/application.js';
import type {
  ApplicationDetail,
  ApplicationInfo,
  DriverInfo,
  MasterInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { HistoryEntry, UsageRow } from '../../proto/gen/hearth/v1/history.js';
import type { HostUse } from '../../proto/gen/hearth/v1/host.js';
import type { QueueInfo } from '../../proto/gen/hearth/v1/scheduling.js';
import type { UsageFigures } from '../../proto/gen/hearth/v1/usage.js';
import type { ClusterTotals, WorkerChild } from '../master-api.js';
import type { Listing } from './listing.js';

export type PageName =
  | 'overview'
  | 'applications'
  | 'application'
  | 'drivers'
  | 'driver'
  | 'workers'
  | 'worker'
  | 'queues'
  | 'log'
  | 'history'
  | 'usage'
  | 'environment';

/** Fixed for one visit, and embedded in the page. */
export interface Session {
  page: PageName;
  title: string;
  masterUrl: string;
  hasQueues: boolean;
  hasHistory: boolean;
  /** Absent while authentication is off. */
  user?: string;
  /** False for a user who may see only their own work. */
  seesAll: boolean;
  isAdmin: boolean;
  /** spark.ui.killEnabled */
  showsButtons: boolean;
  /** Why this visitor may not drain workers; absent if they may. */
  drainRefusal?: string;
  reverseProxy: boolean;
  historyServerUrl?: string;
}

export interface UsagePoint {
  atMs: number;
  cores: number;
  coresUsed: number;
  memoryMib: number;
  memoryUsedMib: number;
}

/** `closed` is cordoned or draining, and `left` is stopped or drained. */
export type Health = 'healthy' | 'closed' | 'unwell' | 'lost' | 'left';

/** Null if the worker has not said. */
export type Percent = number | null;

/** Flat and short, as there may be thousands. */
export interface WorkerRow {
  isGone: boolean;
  /** Present if it runs work that the recovery store does not know. */
  unclaimed?: string;
  id: string;
  host: string;
  port: number;
  health: Health;
  /** Spark's state; DRAINED or STOPPED for a worker that left on purpose; or what ails a live one. */
  state: string;
  cores: number;
  coresUsed: number;
  memoryMib: number;
  memoryUsedMib: number;
  executors: number;
  /** Its Spark versions, custom resources and labels. */
  offers: string;
  labels: string[];
  release: string;
  hostCpu: Percent;
  hostMemory: Percent;
  /** Of its fullest disk. */
  hostDisk: Percent;
  /** Present while it is cordoned: the reason, which may be empty. */
  cordon?: string;
  exclusion?: string;
  noSpace?: string;
  failingDisks?: string;
}

export type MapCell = [
  id: string,
  host: string,
  health: Health,
  state: string,
  coresHeld: Percent,
  memoryHeld: Percent,
  cpu: Percent,
  disk: Percent,
];

export interface WorkerMap {
  cells: MapCell[];
  omitted: number;
}

export interface WorkerData {
  worker: WorkerRow;
  host?: HostUse;
  lastHeartbeatMs: number;
  children: WorkerChild[];
}

/** All the work that waits for one cause, or all the workers with one trouble. */
export interface Concern {
  subject: 'application' | 'driver' | 'worker';
  /** The code of a reason, or the state of a worker. */
  cause: string;
  count: number;
  /** The commonest reasons, which differ in their numbers. */
  wordings: {
    summary: string;
    details: string[];
    count: number;
    named: { id: string; name: string }[];
  }[];
}

/** The overview page's data. Its size does not depend on the cluster's. */
export interface Summary {
  master: MasterInfo;
  totals: ClusterTotals;
  usage: UsagePoint[];
  concerns: Concern[];
  /** The active applications that hold the most cores. */
  largest: ApplicationInfo[];
  ended: ApplicationInfo[];
  /** Absent on a standby. */
  capacity?: {
    lacking: LackTotals;
    labels: [labels: string, cores: number][];
    spareWorkers: number;
  };
}

export interface QueueList extends Listing<QueueInfo> {
  clusterCores: number;
}

export interface DriverData {
  driver: DriverInfo;
  applications: ApplicationInfo[];
}

export interface Overview {
  master: MasterInfo;
  totals: ClusterTotals;
  usage: UsagePoint[];
  workers: WorkerRow[];
  applications: ApplicationInfo[];
  drivers: DriverInfo[];
  queues: QueueInfo[];
}

export interface ApplicationData extends ApplicationDetail {
  /** Read from an event log, so it has no live logs. */
  fromEventLog: boolean;
}

export interface HistoryList extends Listing<HistoryEntry> {
  /** Why the answer may be incomplete. */
  problems: string[];
}

export interface UsageList extends Listing<UsageRow> {
  /** Of all rows, whatever the filter. */
  sum: UsageFigures;
  problems: string[];
}

export interface EventLogs {
  /** Absent if no folder of event logs is set. */
  folder?: string;
  applications: ApplicationInfo[];
  /** Present if some logs cannot be read. */
  problems?: string[];
}

export type EventLogList = Listing<ApplicationInfo> & Pick<EventLogs, 'folder' | 'problems'>;

export interface EnvironmentData {
  runtime: Property[];
  settings: Property[];
  variables: Property[];
}
