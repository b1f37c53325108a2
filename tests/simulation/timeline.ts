import { SortedSet } from '../../master/core/state/sorted-set.js';

interface Step {
  atMs: number;
  serial: number;
  action: () => void;
}

export function check(holds: unknown, problem: () => string): asserts holds {
  if (!holds) throw new Error(problem());
}

/** Simulated time and chance. All that happens in a run follows from the seed. */
export class Timeline {
  nowMs = 1_800_000_000_000;
  steps = 0;
  private readonly startMs = this.nowMs;
  private readonly due = new SortedSet<Step>((a, b) => a.atMs - b.atMs || a.serial - b.serial);
  private serial = 0;
  private state: number;

  /** Callers write `print?.(...)`, so that an untraced run builds no text. */
  readonly print: ((who: string, what: string, detail?: unknown) => void) | undefined;

  constructor(seed: number, trace?: (line: string) => void) {
    this.state = Math.imul(seed + 1, 0x9e3779b1);
    this.print =
      trace &&
      ((who, what, detail) =>
        trace(
          `${this.elapsed} ${who} ${what} ${detail === undefined ? '' : JSON.stringify(detail)}`,
        ));
  }

  get elapsed(): string {
    return `${((this.nowMs - this.startMs) / 1000).toFixed(3)} s`;
  }

  /** The mulberry32 generator. */
  random = (): number => {
    let bits = (this.state = (this.state + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.random() * (most - least + 1));
  }

  chance(probability: number): boolean {
    return this.random() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }

  after(delayMs: number, action: () => void): void {
    this.due.add({ atMs: this.nowMs + Math.ceil(delayMs), serial: this.serial++, action });
  }

  run(durationMs: number): void {
    const endMs = this.nowMs + durationMs;
    for (let step = this.due.first(); step && step.atMs <= endMs; step = this.due.first()) {
      this.due.delete(step);
      this.nowMs = step.atMs;
      check(++this.steps < 1_000_000, () => 'the cluster is in a busy loop');
      step.action();
    }
    this.nowMs = endMs;
  }
}
