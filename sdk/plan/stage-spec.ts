import type { Key } from '../shuffle/keys.js';
import type { Shuffle, Source, Transform } from './plan-node.js';

/** The lines of a file that begin in this range of bytes. */
export interface FileSplit {
  readonly path: string;
  readonly startBytes: number;
  readonly endBytes: number;
}

/** Names a parcel, and holds it if it is small. */
export interface ParcelRef {
  readonly id: string;
  readonly sizeBytes: number;
  readonly bytes?: Uint8Array;
}

/** What the driver settled about the beginning of a stage. */
export interface StageInput {
  readonly partitionCount: number;
  /** For textFile: the splits of each partition. */
  readonly splits?: readonly (readonly FileSplit[])[];
  /** The folders that the job has overwritten since it made the splits. */
  readonly overwritten?: readonly string[];
  /** For parallelize: where each partition's records lie in the blocks. */
  readonly slices?: readonly (readonly [block: number, startBytes: number, endBytes: number])[];
  readonly blocks?: readonly ParcelRef[];
  /** After a shuffle: one for each parent. */
  readonly shuffleIds?: readonly number[];
}

export interface ShuffleSink {
  readonly kind: 'shuffle';
  readonly shuffleId: number;
  readonly partitionCount: number;
  /** For sortByKey: ascending keys, each the greatest of one partition. */
  readonly bounds?: readonly Key[];
}

export type ResultSink =
  | { readonly kind: 'collect' | 'count' }
  | { readonly kind: 'take' | 'sampleKeys'; readonly count: number }
  | { readonly kind: 'save'; readonly directory: string; readonly attemptsFolder: string };

/** An installed package that tasks need as files. */
export interface PackageRef {
  readonly folder: string;
  readonly version?: string;
  /** Such as `linux-x64`, if it has a native add-on. */
  readonly platform?: string;
  readonly parcel: ParcelRef;
}

/** What tasks are told of the driver's process. */
export interface DriverFacts {
  readonly variables: Readonly<Record<string, string>>;
  /** For a worker that has no value of its own. */
  readonly fallbacks?: Readonly<Record<string, string>>;
  /** The driver's other variables, which nothing in the job names. */
  readonly withheld: readonly string[];
  readonly argv: readonly string[];
  readonly folder: string;
}

/** The functions of some steps, with all that they capture. */
export interface Code {
  /** The packed list of them. Absent if the steps have none. */
  readonly parcel?: ParcelRef;
  /** What that refers to, and shares with the code of other actions. */
  readonly foundation?: ParcelRef;
  readonly broadcasts: readonly ParcelRef[];
  readonly packages: readonly PackageRef[];
  readonly driver?: DriverFacts;
  /** For how long a thread may go on using one copy. */
  readonly lifetime: 'task' | 'stage' | 'thread';
  readonly counterIds: readonly number[];
}

/** One dataset's operation. Its `fn` is in the code, and its `values` are in the input. */
export interface Step {
  readonly id: number;
  readonly label: string;
  readonly operation: Source | Shuffle | Transform;
  /** Its function has no `return` with a value. */
  readonly givesNothing: boolean;
}

/** Steps that hand each other the records themselves, and so must share one copy of what they capture. */
export interface Segment {
  readonly steps: readonly Step[];
  readonly code: Code;
  /** Under which its records are cached. Only the last segment of a stage has none. */
  readonly cache?: { readonly id: number; readonly label: string };
}

/** A stage as executors get it. In a map stage, the last step is the shuffle that it writes. */
export interface StageSpec {
  readonly segments: readonly Segment[];
  readonly input: StageInput;
  readonly barrier: boolean;
  readonly sink: ResultSink | ShuffleSink;
}
