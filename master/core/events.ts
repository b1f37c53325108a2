import type { UserError } from '../../common/errors.js';
import type {
  ApplicationEvent,
  ApplicationMessage,
} from '../../proto/gen/hearth/v1/application.js';
import type { LogChunk, LogQuery } from '../../proto/gen/hearth/v1/child.js';
import type {
  CordonWorkerResponse,
  DriverDescription,
  KillResponse,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { HistoryRecord } from '../../proto/gen/hearth/v1/history_store.js';
import type { StoredRecord } from '../../proto/gen/hearth/v1/master_state.js';
import type { Drain, WorkerCommand, WorkerMessage } from '../../proto/gen/hearth/v1/worker.js';

/** Names one stream of a worker or a driver. The caller never uses a number twice. */
export type LinkId = number;

/** Those of the user who submits. Looked up only if a queue or a rule names a group. */
export type Groups = readonly string[];

export type RecordedWork = NonNullable<HistoryRecord['work']>;

export type Request =
  | { kind: 'submit-driver'; driver: DriverDescription; token?: string; groups?: Groups }
  | { kind: 'kill'; id: string }
  | { kind: 'drain'; worker: string; drain: Drain }
  | { kind: 'cordon'; worker: string; on: boolean; reason: string }
  | { kind: 'clear-finished' }
  /** Stores the cluster's record again, and changes nothing else. */
  | { kind: 'save' }
  /** `workerId` says where to look for work that only the history still knows. */
  | { kind: 'read-log'; query: LogQuery; workerId?: string };

export interface Replies {
  'submit-driver': string;
  kill: KillResponse;
  drain: string[];
  cordon: CordonWorkerResponse;
  'clear-finished': undefined;
  save: undefined;
  'read-log': LogChunk;
}

export type MasterEvent =
  | { kind: 'worker-message'; link: LinkId; message: WorkerMessage }
  | { kind: 'application-message'; link: LinkId; message: ApplicationMessage; groups?: Groups }
  /** `silentMs` if it was dropped because the peer's host had not answered for that long. */
  | { kind: 'link-closed'; link: LinkId; silentMs?: number }
  | { kind: 'request'; requestId: number; request: Request }
  /** The first event of a term, and the answer to each `wake` effect. An extra wake is harmless. */
  | { kind: 'wake' };

/**
 * Goes out in order, and only once every `store` effect of the same or an earlier event is
 * durable. One marked `immediate` depends on no write, and may go at once.
 */
export type Output = { immediate?: boolean } & (
  | { kind: 'send-worker'; link: LinkId; command: WorkerCommand }
  | { kind: 'send-application'; link: LinkId; event: ApplicationEvent }
  | { kind: 'close'; link: LinkId; error?: UserError }
  | { kind: 'reply'; requestId: number; value: Replies[keyof Replies] }
  | { kind: 'refuse'; requestId: number; error: UserError }
  /**
   * Files ended work in the history. It waits until the end is stored, because a new leader would
   * undo an end that was not.
   */
  | { kind: 'file'; work: RecordedWork }
);

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

export type Effect =
  | Output
  /** Without a record, deletes the key. Those of one event are written together or not at all. */
  | { kind: 'store'; key: string; record: StoredRecord | undefined }
  /** Replaces the wake asked for before. Placement happens in a wake, so 0 is common. */
  | { kind: 'wake'; inMs: number }
  | { kind: 'log'; level: LogLevel; message: string; fields: Record<string, unknown> };
