// Which spares a worker should have. No I/O, and the time is passed in.
import type { Shape } from './shape.js';

export interface Wanted {
  shape: Shape;
  /** When the executors of its latest burst were launched. */
  burstAtMs: number[];
  /** Whether there was a burst before that one. */
  hasRecurred: boolean;
  /** The most that one of its spares has taken. */
  memoryMib: number;
  notBeforeMs: number;
  /** Why its latest spare ended by itself. */
  failure?: string;
}

/** A rehearsal waits this long after a launch, so as to leave the processors to that executor. */
export const START_DELAY_MS = 5000;
export const RETRY_MS = 5 * 60_000;
/** What a spare counts as, unless it is seen to take more. */
export const LEAST_MEMORY_MIB = 320;
const BURST_MS = 3000;
const MAX_SHAPES = 32;

/** The launch shapes seen lately. */
export class Demand {
  /** The latest launched is last. */
  private readonly byKey = new Map<string, Wanted>();

  constructor(private readonly idleTimeoutMs: number) {}

  find(key: string): Wanted | undefined {
    return this.byKey.get(key);
  }

  latest(): Shape | undefined {
    return [...this.byKey.values()].at(-1)?.shape;
  }

  launched(shape: Shape, nowMs: number): void {
    const known = this.byKey.get(shape.key);
    const burstAtMs = known?.burstAtMs.filter((atMs) => nowMs - atMs < BURST_MS) ?? [];
    const isWaiting = known !== undefined && known.notBeforeMs > nowMs;
    this.byKey.delete(shape.key);
    this.byKey.set(shape.key, {
      shape,
      burstAtMs: [...burstAtMs, nowMs],
      hasRecurred: known !== undefined && (known.hasRecurred || burstAtMs.length === 0),
      memoryMib: known?.memoryMib ?? LEAST_MEMORY_MIB,
      // A steady stream of launches must not put the rehearsal off for ever.
      notBeforeMs: isWaiting ? known.notBeforeMs : nowMs + START_DELAY_MS,
      failure: isWaiting ? known.failure : undefined,
    });
    if (this.byKey.size > MAX_SHAPES) this.byKey.delete(this.byKey.keys().next().value!);
  }

  measured(key: string, memoryMib: number): void {
    const wanted = this.byKey.get(key);
    if (wanted) wanted.memoryMib = Math.max(wanted.memoryMib, memoryMib);
  }

  failed(key: string, failure: string, nowMs: number): void {
    const wanted = this.byKey.get(key);
    if (wanted) Object.assign(wanted, { failure, notBeforeMs: nowMs + RETRY_MS });
  }

  /**
   * One entry for each spare that belongs in that much memory, the most useful first. Every shape
   * gets one before any gets a second, up to as many as were launched together.
   */
  plan(roomMib: number, nowMs: number): Wanted[] {
    for (const [key, { burstAtMs }] of this.byKey)
      if (nowMs - burstAtMs.at(-1)! >= this.idleTimeoutMs) this.byKey.delete(key);
    const ranked = [...this.byKey.values()]
      .filter(({ failure, notBeforeMs }) => failure === undefined || notBeforeMs <= nowMs)
      .reverse()
      .sort((a, b) => Number(b.hasRecurred) - Number(a.hasRecurred));
    const turns = ranked.flatMap((wanted) => wanted.burstAtMs.map((_, turn) => ({ wanted, turn })));
    const planned: Wanted[] = [];
    let leftMib = roomMib;
    for (const { wanted } of turns.sort((a, b) => a.turn - b.turn)) {
      if (wanted.memoryMib > leftMib) continue;
      leftMib -= wanted.memoryMib;
      planned.push(wanted);
    }
    return planned;
  }
}

/** Matches the spares, oldest first, with a plan: those that it has no place for, and what it lacks. */
export function compare<Spare extends { shape: Shape }>(
  spares: Spare[],
  plan: Wanted[],
): { surplus: Spare[]; missing: Wanted[] } {
  const missing = [...plan];
  const surplus = spares.filter(({ shape }) => {
    const at = missing.findIndex((wanted) => wanted.shape.key === shape.key);
    if (at >= 0) missing.splice(at, 1);
    return at < 0;
  });
  return { surplus, missing };
}
