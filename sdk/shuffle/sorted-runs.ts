import type { SpillFile } from './file-ranges.js';
import { FRAME_BYTES, FrameSplitter } from './frames.js';
import type { Key, Pair } from './keys.js';
import { decodeRecords } from './record-reader.js';
import { RecordWriter } from './record-writer.js';
import type { SpillSpace } from './spill-space.js';

export type KeyOrder = (left: Key, right: Key) => number;

interface Run {
  startBytes: number;
  endBytes: number;
}

interface Cursor {
  head: Pair;
  /** Breaks ties, so that equal keys keep the order in which they came. */
  readonly rank: number;
  readonly rest: Iterator<Pair>;
}

/** Small frames, because a merge holds one decoded frame of every run. */
const RUN_FRAME_BYTES = FRAME_BYTES / 4;
const MAX_RUNS = 64;

/** Sorted runs of pairs on disk, which are read back as one. */
export class SortedRuns {
  private file?: SpillFile;
  private runs: Run[] = [];

  constructor(
    private readonly order: KeyOrder,
    private readonly space: SpillSpace,
  ) {}

  get isEmpty(): boolean {
    return this.runs.length === 0;
  }

  /** Sorts the pairs in place and writes them out. */
  spill(pairs: Pair[]): void {
    this.runs.push(this.write(this.sort(pairs)));
  }

  /** All that was spilled, and `rest`, in order. */
  merge(rest: Pair[]): Iterable<Pair> {
    if (this.isEmpty) return this.sort(rest);
    // Spilled too, to leave the memory to what follows.
    this.spill(rest);
    while (this.runs.length > MAX_RUNS) {
      const merged = [];
      for (let at = 0; at < this.runs.length; at += MAX_RUNS) {
        merged.push(this.write(this.mergeRuns(this.runs.slice(at, at + MAX_RUNS))));
      }
      this.runs = merged;
    }
    return this.mergeRuns(this.runs);
  }

  private sort(pairs: Pair[]): Pair[] {
    const { order } = this;
    return pairs.sort((left, right) => order(left[0], right[0]));
  }

  private write(pairs: Iterable<Pair>): Run {
    const file = (this.file ??= this.space.createFile());
    const startBytes = file.sizeBytes;
    const writer = new RecordWriter(true);
    for (const pair of pairs) {
      writer.write(pair);
      if (writer.sizeBytes >= RUN_FRAME_BYTES) file.append(this.space.format.seal(writer.take()));
    }
    if (writer.sizeBytes > 0) file.append(this.space.format.seal(writer.take()));
    return { startBytes, endBytes: file.sizeBytes };
  }

  private *read({ startBytes, endBytes }: Run): Generator<Pair> {
    const splitter = new FrameSplitter(endBytes - startBytes);
    for (const piece of this.file!.read(startBytes, endBytes)) {
      for (const frame of splitter.push(piece)) {
        yield* decodeRecords(this.space.format.open(frame)) as Pair[];
      }
    }
    splitter.end();
  }

  private *mergeRuns(runs: readonly Run[]): Generator<Pair> {
    const compare = (a: Cursor, b: Cursor): number =>
      this.order(a.head[0], b.head[0]) || a.rank - b.rank;
    // A sorted array is a heap.
    const heap = runs
      .flatMap((run, rank): Cursor[] => {
        const rest = this.read(run);
        const first = rest.next();
        return first.done ? [] : [{ head: first.value, rank, rest }];
      })
      .sort(compare);
    while (heap.length > 0) {
      const least = heap[0]!;
      yield least.head;
      const next = least.rest.next();
      if (!next.done) least.head = next.value;
      else if (heap.length === 1) return;
      else heap[0] = heap.pop()!;
      sinkRoot(heap, compare);
    }
  }
}

function sinkRoot<T>(heap: T[], compare: (a: T, b: T) => number): void {
  const root = heap[0]!;
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && compare(heap[child + 1]!, heap[child]!) < 0) child++;
    if (compare(root, heap[child]!) <= 0) break;
    heap[at] = heap[child]!;
    at = child;
  }
  heap[at] = root;
}
