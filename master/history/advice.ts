import { formatDuration, formatMib } from '../../common/format.js';
import { heapMib } from '../../common/memory-parts.js';
import { usedShare } from '../../common/usage-figures.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import type { Advice, WorkUsage } from '../../proto/gen/hearth/v1/usage.js';
import { entryOf, type RecordedWork } from './entry.js';

/** Room above the peak, for a run with more data. */
const MEMORY_MARGIN = 1.5;
const MEMORY_STEP_MIB = 256;
/** Spark refuses a heap under 450 MiB. */
const MIN_MEMORY_MIB = 512;
/** Work that has only just begun has yet to reach its peak. */
const MIN_RUNNING_MS = 60_000;
const MIN_IDLE_SECONDS = 30;
const MIN_WAIT_SECONDS = 5;
const MAX_CAUSES = 3;

export function adviceFor(work: RecordedWork, nowMs: number): Advice[] {
  const { usage } = work.value;
  if (!usage?.figures) return [];
  const { startedAtMs, endedAtMs, state } = entryOf(work);
  // Work that was cut short says little about what it needs.
  const hasPeaked = endedAtMs ? state === 'FINISHED' : nowMs - usage.placedAtMs >= MIN_RUNNING_MS;
  const summaries = {
    memory: hasPeaked ? onMemory(work, usage) : undefined,
    idle: work.$case === 'application' ? onIdleExecutors(usage) : undefined,
    waiting: onWaiting(work, usage, startedAtMs, endedAtMs || nowMs),
  };
  return Object.entries(summaries).flatMap(([code, summary]) => (summary ? { code, summary } : []));
}

function onMemory(work: RecordedWork, { figures, peakMemoryMib }: WorkUsage): string | undefined {
  const { heldMemoryMibSeconds, unmeasuredMemoryMibSeconds } = figures!;
  const granted = grantOf(work);
  if (!granted || !peakMemoryMib || unmeasuredMemoryMibSeconds > heldMemoryMibSeconds / 2)
    return undefined;
  const steps = Math.ceil((peakMemoryMib * MEMORY_MARGIN) / MEMORY_STEP_MIB);
  const enoughMib = Math.max(MIN_MEMORY_MIB, steps * MEMORY_STEP_MIB);
  const freedMib = heapMib(granted) - enoughMib;
  if (freedMib < enoughMib) return undefined;
  const [held, peak] = [granted.memoryMib, peakMemoryMib].map(formatMib);
  return work.$case === 'driver'
    ? `The driver held ${held} and used at most ${peak}. Set spark.driver.memory=${enoughMib}m to free ${formatMib(freedMib)}.`
    : `Each executor held ${held}, and none used more than ${peak}. Set spark.executor.memory=${enoughMib}m to free ${formatMib(freedMib)} for each.`;
}

function grantOf(work: RecordedWork): Resources | undefined {
  if (work.$case === 'driver') return work.value.resources;
  const { executors } = work.value;
  // A process can outgrow its limit between two looks.
  if (executors.some(({ outOfMemory }) => outOfMemory)) return undefined;
  return executors.find(({ profileId }) => profileId === 0)?.resources;
}

function onIdleExecutors(usage: WorkUsage): string | undefined {
  const { figures, idleCoreSeconds, mostIdleSeconds, dynamicAllocation } = usage;
  const idleShare = idleCoreSeconds / figures!.heldCoreSeconds;
  if (dynamicAllocation || mostIdleSeconds < MIN_IDLE_SECONDS || idleShare < 0.5) return undefined;
  return `Its executors were idle for ${percent(idleShare)} of the core time that they held, one of them for ${seconds(mostIdleSeconds)}, and used ${percent(usedShare(figures!, 'Core') ?? 0)} of it. Set spark.dynamicAllocation.enabled=true to give idle executors back, or lower spark.cores.max.`;
}

function onWaiting(
  work: RecordedWork,
  { placedAtMs, waits }: WorkUsage,
  startedAtMs: number,
  untilMs: number,
): string | undefined {
  const firstWaitSeconds = ((placedAtMs || untilMs) - startedAtMs) / 1000;
  const causes = waits.toSorted((a, b) => b.seconds - a.seconds).slice(0, MAX_CAUSES);
  if (Math.max(firstWaitSeconds, causes[0]?.seconds ?? 0) < MIN_WAIT_SECONDS) return undefined;
  const awaited = work.$case === 'driver' ? 'a worker' : 'its first executor';
  const life = formatDuration(untilMs - startedAtMs);
  const opening =
    firstWaitSeconds >= 1
      ? `It waited ${seconds(firstWaitSeconds)} of its ${life} for ${awaited}.`
      : `It had less than it asked for during part of its ${life}.`;
  const lines = causes.map((cause) => `For ${seconds(cause.seconds)}: ${cause.summary}`);
  return [opening, ...lines].join('\n');
}

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

function seconds(count: number): string {
  return formatDuration(count * 1000);
}
