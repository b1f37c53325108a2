import type { ChildId, ChildReport, ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import type {
  LogRequest,
  WorkerAccepted,
  WorkerCommand,
  WorkerMessage,
} from '../../proto/gen/hearth/v1/worker.js';

/** Names one stream to one master. Several are open while the worker looks for the leader. */
export type LinkId = number;

/** What the core needs back after a restart, besides its children. */
export interface DurableState {
  highestEpoch: number;
  draining: boolean;
  drainDeadlineAtMs?: number;
}

export interface RestoredState extends DurableState {
  children: ChildReport[];
  /** The applications that have scratch folders. */
  applicationIds: string[];
}

export type WorkerEvent =
  /** Once, before any other. */
  | { type: 'started' }
  | { type: 'link-opened'; link: LinkId }
  | { type: 'link-closed'; link: LinkId }
  | { type: 'command'; link: LinkId; command: WorkerCommand }
  /** `leftBlocks`: an executor has ended, leaving files that a shuffle service can serve. */
  | { type: 'child-changed'; report: ChildReport; leftBlocks?: boolean }
  | { type: 'shuffle-service'; present: boolean }
  | { type: 'disk-space'; noSpace: string | undefined }
  | { type: 'drain-signal' }
  | { type: 'leave' }
  | { type: 'wake' };

/** To be carried out in order. */
export type WorkerEffect =
  | { type: 'store'; state: DurableState }
  | { type: 'send'; link: LinkId; message: WorkerMessage }
  /** This link now leads, and the one that did can be closed. */
  | { type: 'follow'; link: LinkId; accepted: WorkerAccepted }
  | { type: 'drop'; link: LinkId; reason: string; leaderUrl?: string }
  | { type: 'start-child'; spec: ChildSpec }
  /** Answered, in time, by a `child-changed` in that state. */
  | { type: 'stop-child'; id: ChildId; as: 'killed' | 'lost' }
  | { type: 'forget-child'; id: ChildId }
  | { type: 'remove-application'; applicationId: string }
  | { type: 'read-log'; link: LinkId; request: LogRequest }
  | { type: 'wake-at'; atMs: number }
  /** No child is left. `error` is set if a master refused this worker. */
  | { type: 'exit'; error?: string };
