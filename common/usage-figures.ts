import type { Resources } from '../proto/gen/hearth/v1/resources.js';
import type { ChildTotals, UsageFigures, WorkUsage } from '../proto/gen/hearth/v1/usage.js';

/** In the order in which the history's index stores them. */
export const FIGURES = [
  'heldCoreSeconds',
  'usedCoreSeconds',
  'unmeasuredCoreSeconds',
  'heldMemoryMibSeconds',
  'usedMemoryMibSeconds',
  'unmeasuredMemoryMibSeconds',
] as const satisfies (keyof UsageFigures)[];

/** An executor, or a cluster-mode driver, from when it was given room. */
export interface Holder {
  resources: Pick<Resources, 'cores' | 'memoryMib'> | undefined;
  startedAtMs: number;
  /** 0 while it lives. */
  endedAtMs: number;
  totals?: ChildTotals;
  profileId?: number;
}

export function addFigures(sum: UsageFigures, part: UsageFigures, share = 1): void {
  for (const name of FIGURES) sum[name] += part[name] * share;
}

export function addHolder(usage: WorkUsage, holder: Holder, nowMs: number): void {
  const { resources, startedAtMs, endedAtMs, totals, profileId } = holder;
  const { cores = 0, memoryMib = 0 } = resources ?? {};
  // A master may hear of an end long after it, so the worker's count is the better one.
  const heldSeconds = amount(
    totals?.complete ? totals.heldSeconds : ((endedAtMs || nowMs) - startedAtMs) / 1000,
  );
  const beyond = (seconds: number | undefined): number => amount(heldSeconds - amount(seconds));
  addFigures(usage.figures!, {
    heldCoreSeconds: cores * heldSeconds,
    usedCoreSeconds: amount(totals?.cpuSeconds),
    unmeasuredCoreSeconds: cores * beyond(totals?.cpuMeasuredSeconds),
    heldMemoryMibSeconds: memoryMib * heldSeconds,
    usedMemoryMibSeconds: amount(totals?.memoryMibSeconds),
    unmeasuredMemoryMibSeconds: memoryMib * beyond(totals?.memoryMeasuredSeconds),
  });
  usage.processes++;
  usage.placedAtMs = Math.min(usage.placedAtMs || Infinity, startedAtMs);
  usage.idleCoreSeconds += cores * amount(totals?.idleSeconds);
  usage.mostIdleSeconds = Math.max(usage.mostIdleSeconds, amount(totals?.idleSeconds));
  if (!profileId)
    usage.peakMemoryMib = Math.max(usage.peakMemoryMib, amount(totals?.peakMemoryMib));
}

/** The used part of the held time that was measured. Undefined if none of it was. */
export function usedShare(figures: UsageFigures, of: 'Core' | 'MemoryMib'): number | undefined {
  const held = figures[`held${of}Seconds`];
  const measured = held - figures[`unmeasured${of}Seconds`];
  return measured > held * 1e-9 ? figures[`used${of}Seconds`] / measured : undefined;
}

/** One figure from a worker that is not a number would spoil every sum that it enters. */
function amount(value: number | undefined): number {
  return value !== undefined && value > 0 && Number.isFinite(value) ? value : 0;
}
