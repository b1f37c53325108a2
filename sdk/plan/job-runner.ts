import type { CounterChange } from '../../proto/gen/hearth/v1/executor.js';
import type { Parcel, Parcels } from './parcels.js';

/** Tasks that run the same code, one for each partition, with no shuffle between their steps. */
export interface Stage {
  /** Unique in the application. A map stage is the same object in every job that needs it. */
  readonly id: number;
  /** "reduceByKey at word-count.ts:12". */
  readonly name: string;
  readonly partitionCount: number;
  /** The map stages whose output it reads. */
  readonly parents: readonly Stage[];
  /** What a map stage writes; absent in a job's last stage. */
  readonly shuffle?: { readonly id: number; readonly partitionCount: number };
  /** Its tasks start together, and fail together. */
  readonly barrier: boolean;
  /** Task N is best run where partition N of one of these is cached, the earlier the better. */
  readonly cachedDatasetIds: readonly number[];
  readonly preferredHosts?: (partition: number) => readonly string[];
  /** For StagePlan.plan. */
  readonly plan: Uint8Array;
  /** What the plan names. Holding them here keeps them for as long as a task may ask. */
  readonly parcels: readonly Parcel[];
}

export interface JobRequest {
  readonly stage: Stage;
  /** Not empty; not always all of the stage's. */
  readonly partitions: readonly number[];
  /** The scheduler pool, under spark.scheduler.mode=FAIR. */
  readonly pool?: string;
  readonly signal?: AbortSignal;
}

/** Map output was made again after some had been read, and came out differently. */
export class InputChangedError extends Error {}

/** What plans need of the driver. */
export interface JobRunner {
  readonly parcels: Parcels;
  /** Grows by a shuffle each time that its output changes. */
  readonly changedShuffleIds: readonly number[];
  /** Each partition's result, in the order asked for. A cancelled job rejects with the signal's reason. */
  run(job: JobRequest): Promise<Uint8Array[]>;
  /** The cores that the application has or expects, for the default number of partitions. */
  totalCores(): number;
  /** Drops the dataset's cached partitions on every executor. */
  uncache(datasetId: number): void;
  /** Hears what each task that succeeded added to counters. */
  onCounted(listener: (partition: number, change: CounterChange) => void): void;
  warn(message: string): void;
}
