// What the master sends its pages. The browser code imports these types and nothing else here.
import type { Property } from '../../proto/gen/hearth/v1/application.js';
import type {
  ApplicationDetail,
  ApplicationInfo,
  DriverInfo,
  MasterInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { QueueInfo } from '../../proto/gen/hearth/v1/scheduling.js';
import type { ClusterTotals } from '../master-api.js';

export type PageName = 'overview' | 'application' | 'log' | 'history' | 'environment';

/** Fixed for one visit, and embedded in the page. */
export interface Session {
  page: PageName;
  title: string;
  /** Absent while authentication is off. */
  user?: string;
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

/** Flat and short, as there may be thousands. */
export interface WorkerRow {
  isGone: boolean;
  /** Present if it runs work that the recovery store does not know. */
  unclaimed?: string;
  id: string;
  /** Spark's state; DRAINED or STOPPED for a worker that left on purpose; or DISCONNECTED or EXCLUDED for a live worker that takes no work. */
  state: string;
  cores: number;
  coresUsed: number;
  memoryMib: number;
  memoryUsedMib: number;
  executors: number;
  /** Its Spark versions, custom resources and labels. */
  offers: string;
  exclusion?: string;
  noSpace?: string;
}

export interface Overview {
  nowMs: number;
  master: MasterInfo;
  totals: ClusterTotals;
  usage: UsagePoint[];
  workers: WorkerRow[];
  applications: ApplicationInfo[];
  drivers: DriverInfo[];
  queues: QueueInfo[];
}

export interface ApplicationData extends ApplicationDetail {
  nowMs: number;
  /** Read from an event log, so it has no live logs. */
  fromEventLog: boolean;
}

export interface HistoryData {
  /** Absent if no folder of event logs is set. */
  folder?: string;
  applications: ApplicationInfo[];
}

export interface EnvironmentData {
  runtime: Property[];
  settings: Property[];
  variables: Property[];
}
