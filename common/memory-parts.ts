import type { ExtraMemory, ResourceRequest, Resources } from '../proto/gen/hearth/v1/resources.js';
import { formatMib } from './format.js';

/** Spark's own defaults on YARN and Kubernetes. */
const OVERHEAD_SHARE = 0.1;
const MIN_OVERHEAD_MIB = 384;

export type Role = 'executor' | 'driver';
export type Extras = Record<keyof ExtraMemory, number>;
type Size = Pick<ResourceRequest, 'memoryMib' | 'extraMemory'>;

/** What a request takes beside its heap on a worker with limits, with the defaults filled in. */
export function extrasOf({ memoryMib, extraMemory }: Size): Extras {
  return {
    overheadMib: extraMemory?.overheadMib ?? defaultOverheadMib(memoryMib),
    offHeapMib: extraMemory?.offHeapMib ?? 0,
    pythonMib: extraMemory?.pythonMib ?? 0,
  };
}

/** The memory limit of a process of this request. */
export function limitMib({ memoryMib, extraMemory }: Size): number {
  const overheadMib = extraMemory?.overheadMib ?? defaultOverheadMib(memoryMib);
  return memoryMib + overheadMib + (extraMemory?.offHeapMib ?? 0) + (extraMemory?.pythonMib ?? 0);
}

/** The heap of a process that holds these resources. */
export function heapMib({ memoryMib, extraMemory }: Resources): number {
  const { overheadMib = 0, offHeapMib = 0, pythonMib = 0 } = extraMemory ?? {};
  return memoryMib - overheadMib - offHeapMib - pythonMib;
}

/** The parts that `own` sets, and the rest from `base`. */
export function overlaid(base?: ExtraMemory, own?: ExtraMemory): ExtraMemory | undefined {
  if (!base || !own) return own ?? base;
  return {
    overheadMib: own.overheadMib ?? base.overheadMib,
    offHeapMib: own.offHeapMib ?? base.offHeapMib,
    pythonMib: own.pythonMib ?? base.pythonMib,
  };
}

/** As in "1 GiB of spark.executor.memory + 384 MiB of spark.executor.memoryOverhead". */
export function describeParts(request: Size, role: Role): string {
  const { overheadMib, offHeapMib, pythonMib } = extrasOf(request);
  const parts = [
    [request.memoryMib, `spark.${role}.memory`],
    [overheadMib, `spark.${role}.memoryOverhead`],
    [offHeapMib, 'spark.memory.offHeap.size'],
    [pythonMib, 'spark.executor.pyspark.memory'],
  ] as const;
  return parts.flatMap(([mib, key]) => (mib > 0 ? `${formatMib(mib)} of ${key}` : [])).join(' + ');
}

function defaultOverheadMib(heapMib: number): number {
  return Math.max(MIN_OVERHEAD_MIB, Math.floor(heapMib * OVERHEAD_SHARE));
}
