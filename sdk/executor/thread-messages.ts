import type { Entry } from '../../common/config/settings.js';
import type {
  TaskAnswer,
  TaskLaunch,
  TaskQuestion,
  TaskReport,
} from '../../proto/gen/hearth/v1/executor.js';
import type { ExecutorDirs } from '../../spark/shuffle/layout.js';

/** What a task thread starts with. */
export interface ThreadSetup {
  applicationId: string;
  executorId: string;
  host: string;
  bundlePath: string;
  /** The executor is inside the driver's process. */
  isLocal: boolean;
  /** The prefix under which this process finds the original paths of the job's packages. */
  packageRoot: string;
  workDir: string;
  fileNames: string[];
  blockDirs: ExecutorDirs;
  ioEncryptionKey: Uint8Array;
  settings: Entry[];
  /** What the job itself reads. */
  jobSettings: Record<string, string>;
  /** For one task's shuffles. */
  executionBytes: number;
  /** For all the executor's cached partitions. */
  storageBytes: number;
}

export interface Work {
  kind: 'work';
  forgetStageIds: number[];
  stages: [stageId: number, plan: Uint8Array][];
  tasks: [ticket: number, launch: TaskLaunch][];
}

export type ToThread =
  | Work
  | { kind: 'stop' }
  | { kind: 'kill'; taskId: number }
  | { kind: 'answer'; answer: TaskAnswer }
  | { kind: 'reply'; questionId: number; reply: unknown };

export type FromThread =
  | { kind: 'report'; report: TaskReport }
  | { kind: 'question'; question: TaskQuestion }
  | { kind: 'read-cache'; questionId: number; datasetId: number; partition: number }
  | { kind: 'read-parcel' | 'install-parcel'; questionId: number; parcelId: string }
  | { kind: 'write-cache'; datasetId: number; partition: number; chunks: Uint8Array[] };

/** Posting a view copies all the memory behind it, so messages hold exact copies. */
export function exactCopy(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes);
}
