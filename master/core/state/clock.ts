import { SortedSet } from './sorted-set.js';

export interface Timer {
  readonly dueMs: number;
  readonly serial: number;
  readonly action: () => void;
}

/**
 * Time as the master has lived it, and its timers. It leaves out the master's own pauses and any
 * step of the system clock, so neither makes a peer look silent.
 */
export class Clock {
  /** What every timeout is measured in. */
  elapsedMs = 0;
  private serial = 0;
  private readonly timers = new SortedSet<Timer>(
    (a, b) => a.dueMs - b.dueMs || a.serial - b.serial,
  );

  /** `nowMs` is the system's time, for ids, records and display. */
  constructor(
    public nowMs: number,
    private readonly longestGapMs: number,
  ) {}

  /** Returns how much of the gap counted as a pause. */
  advanceTo(nowMs: number): number {
    const gapMs = Math.max(0, nowMs - this.nowMs);
    this.nowMs = nowMs;
    this.elapsedMs += Math.min(gapMs, this.longestGapMs);
    return Math.max(0, gapMs - this.longestGapMs);
  }

  after(delayMs: number, action: () => void): Timer {
    const timer = { dueMs: this.elapsedMs + delayMs, serial: this.serial++, action };
    this.timers.add(timer);
    return timer;
  }

  cancel(timer: Timer | undefined): void {
    if (timer) this.timers.delete(timer);
  }

  nextDueMs(): number {
    return this.timers.first()?.dueMs ?? Infinity;
  }

  runDueTimers(): void {
    while (this.nextDueMs() <= this.elapsedMs) {
      const timer = this.timers.first()!;
      this.timers.delete(timer);
      timer.action();
    }
  }
}
