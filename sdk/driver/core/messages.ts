import type { ExecutorEnding, HearthEvent } from '../../../common/event-log/events.js';
import type { ApplicationMessage, Exclusions } from '../../../proto/gen/hearth/v1/application.js';
import type {
  AttachRequest,
  CounterChange,
  TaskAnswer,
  TaskKill,
  TaskLaunch,
} from '../../../proto/gen/hearth/v1/executor.js';
import type { ResourceAddresses } from '../../../proto/gen/hearth/v1/resources.js';
import type { JobRequest, Stage } from '../../plan/job-runner.js';

export interface ExecutorDescription {
  id: number;
  host: string;
  workerId: string;
  blockPort: number;
  cores: number;
  resources: readonly ResourceAddresses[];
}

export type MasterMessage = NonNullable<ApplicationMessage['kind']>;

export type SchedulerEvent =
  /** The answer to each `wake` effect. One too many does no harm. */
  | { kind: 'wake' }
  | { kind: 'job-submitted'; jobId: number; request: JobRequest }
  | { kind: 'job-cancelled'; jobId: number; reason: string }
  | { kind: 'dataset-uncached'; datasetId: number }
  /** No plan refers to the shuffle any more. */
  | { kind: 'shuffle-dropped'; shuffleId: number }
  | { kind: 'executor-joined'; executor: ExecutorDescription }
  | { kind: 'executor-spoke'; executorId: number; message: AttachRequest }
  | { kind: 'executor-disconnected'; executorId: number }
  // The rest is the master's news.
  | { kind: 'executor-launched'; executorId: number }
  | { kind: 'executor-draining'; executorId: number; draining: boolean }
  | { kind: 'executor-ended'; executorId: number; state: ExecutorEnding; reason: string }
  | { kind: 'worker-removed'; host: string }
  | { kind: 'exclusions'; exclusions: Exclusions };

export type Effect =
  /** Replaces the wake asked for before. */
  | { kind: 'wake'; inMs: number }
  | { kind: 'launch'; executorId: number; stage: Stage; launch: TaskLaunch }
  | { kind: 'kill'; executorId: number; kill: TaskKill }
  | { kind: 'answer'; executorId: number; answer: TaskAnswer }
  | { kind: 'disconnect'; executorId: number }
  | { kind: 'forget-stage'; stageId: number }
  | { kind: 'job-succeeded'; jobId: number; results: Uint8Array[] }
  | { kind: 'job-failed'; jobId: number; message: string }
  /** These jobs read output that has since come out differently. Each then fails too. */
  | { kind: 'shuffle-changed'; shuffleId: number; jobIds: number[]; message: string }
  | { kind: 'counted'; partition: number; changes: readonly CounterChange[] }
  | { kind: 'tell-master'; message: MasterMessage }
  | { kind: 'event'; event: HearthEvent }
  | { kind: 'warn'; message: string };
