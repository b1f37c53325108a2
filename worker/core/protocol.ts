import type { ChildId, ChildReport, ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import type { Cordon } from '../../proto/gen/hearth/v1/host.js';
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
  cordon?: Cordon;
}

export interface RestoredState extends DurableState {
  children: ChildReport[];
  /** The applications that have scratch folders. */
  applicationIds: string[];
}

export type WorkerEvent =
  /** Once, before any other. */
  | { kind: 'started' }
  | { kind: 'link-opened'; link: LinkId }
  | { kind: 'link-closed'; link: LinkId }
  | { kind: 'command'; link: LinkId; command: WorkerCommand }
  /** `leftBlocks`: an executor has ended, leaving files that a shuffle service can serve. */
  | { kind: 'child-changed'; report: ChildReport; leftBlocks?: boolean }
  | { kind: 'shuffle-service'; present: boolean }
  | { kind: 'disk-space'; noSpace: string | undefined }
  | { kind: 'drain-signal' }
  | { kind: 'leave' }
  | { kind: 'wake' };

/** To be carried out in order. */
export type WorkerEffect =
  | { kind: 'store'; state: DurableState }
  | { kind: 'send'; link: LinkId; message: WorkerMessage }
  /** This link now leads, and the one that did can be closed. */
  | { kind: 'follow'; link: LinkId; accepted: WorkerAccepted }
  | { kind: 'drop'; link: LinkId; reason: string; leaderUrl?: string }
  | { kind: 'start-child'; spec: ChildSpec }
  /** Answered, in time, by a `child-changed` in that state. */
  | { kind: 'stop-child'; id: ChildId; as: 'killed' | 'lost' }
  | { kind: 'forget-child'; id: ChildId }
  | { kind: 'remove-application'; applicationId: string }
  | { kind: 'read-log'; link: LinkId; request: LogRequest }
  /** Replaces the wake asked for before. */
  | { kind: 'wake'; inMs: number }
  /** No child is left, unless `error` says why a master refused this worker. */
  | { kind: 'exit'; error?: string };
