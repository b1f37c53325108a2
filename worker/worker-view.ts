import type { MetricSource } from '../common/metrics.js';
import type {
  ChildReport,
  ChildSpec,
  ChildUsage,
  LogChunk,
  LogQuery,
} from '../proto/gen/hearth/v1/child.js';
import type { HostUse } from '../proto/gen/hearth/v1/host.js';
import type { Resources } from '../proto/gen/hearth/v1/resources.js';
import type { WorkerDescription } from '../proto/gen/hearth/v1/worker.js';

export interface ChildView {
  /** Without its launch, which may hold secrets. */
  spec: ChildSpec;
  report: ChildReport;
  /** The latest sample, while it runs. */
  usage?: ChildUsage;
  endedAtMs?: number;
}

export interface WorkerSnapshot {
  /** Its id, address and capacity. */
  description: WorkerDescription;
  /** The masters that it was told of, and any that a standby named. */
  masterUrls: string[];
  /** The master that it follows; absent while it has none. */
  master?: { url: string; webUiUrl: string };
  draining: boolean;
  cordoned?: boolean;
  host?: HostUse;
  used: Resources;
  live: ChildView[];
  /** Oldest first, within spark.worker.ui.retainedExecutors and retainedDrivers. */
  finished: ChildView[];
}

/** What the worker's pages may see of it. */
export interface WorkerView {
  snapshot(): WorkerSnapshot;
  /** Rejects with a UserError for an unknown child or stream. */
  readLog(query: LogQuery): Promise<LogChunk>;
  readonly metrics: MetricSource;
}
