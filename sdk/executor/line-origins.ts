import type { FileSplit } from '../plan/stage-spec.js';

/** A line of a split, counted from 0. */
export interface InputLine {
  readonly split: FileSplit;
  readonly index: number;
}

type Lookup = (recordIndex: number) => InputLine;

/** Follows records back to the lines that they came from, at a cost for each batch. */
export class LineOrigins {
  /** Made on demand, as most short tasks read no file. */
  private lookups?: WeakMap<unknown[], Lookup>;
  private blamed?: { error: unknown; line: InputLine; isExact: boolean };

  of(batch: unknown[]): Lookup | undefined {
    return this.lookups?.get(batch);
  }

  set(batch: unknown[], lookup: Lookup): void {
    (this.lookups ??= new WeakMap()).set(batch, lookup);
  }

  /** Gives the error back. It is not exact where a function may have read ahead of its work. */
  blame(error: unknown, batch: unknown[], index: number, isExact = true): unknown {
    const line = this.of(batch)?.(index);
    if (line && this.blamed?.error !== error) this.blamed = { error, line, isExact };
    return error;
  }

  blameFor(error: unknown): { line: InputLine; isExact: boolean } | undefined {
    return this.blamed?.error === error ? this.blamed : undefined;
  }
}
