import type {
  ExtraMemory,
  MemoryGrowth,
  ResourceRequest,
} from '../../proto/gen/hearth/v1/resources.js';
import { UserError } from '../errors.js';
import type { Settings } from './settings.js';

const MIB = 1024 * 1024;
const DEVICE_KEYS = {
  driver: 'spark.driver.resource.*.amount',
  executor: 'spark.executor.resource.*.amount',
} as const;

/** The size of the driver, or of each executor. With 0 cores, the master chooses how many. */
export function requestedResources(
  settings: Settings,
  role: 'driver' | 'executor',
): ResourceRequest {
  return {
    cores: settings.get(`spark.${role}.cores`) ?? 0,
    memoryMib: Math.ceil(settings.get(`spark.${role}.memory`) / MIB),
    custom: [...settings.getAll(DEVICE_KEYS[role])]
      .filter(([, amount]) => amount > 0)
      .map(([name, amount]) => ({ name, amount })),
    extraMemory: extraMemoryOf(settings, role),
  };
}

/** Undefined if no part of it is set. */
export function extraMemoryOf(
  settings: Settings,
  role: 'driver' | 'executor',
): ExtraMemory | undefined {
  const isExecutor = role === 'executor';
  const sizes = {
    overheadMib: settings.get(`spark.${role}.memoryOverhead`),
    offHeapMib:
      isExecutor && usesOffHeap(settings) ? settings.get('spark.memory.offHeap.size') : undefined,
    pythonMib: isExecutor ? settings.get('spark.executor.pyspark.memory') : undefined,
  };
  const given = Object.entries(sizes).flatMap(([part, bytes]) =>
    bytes === undefined ? [] : [[part, Math.ceil(bytes / MIB)] as const],
  );
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

/** The size's twin has no switch beside it. */
export function usesOffHeap(settings: Settings): boolean {
  const isTwin = settings.entry('spark.memory.offHeap.size')?.key.startsWith('spark.executorEnv.');
  return isTwin === true || settings.get('spark.memory.offHeap.enabled');
}

export function memoryGrowthOf(settings: Settings): MemoryGrowth | undefined {
  const factor = settings.get('spark.hearth.executor.memoryGrowth');
  const maxBytes = settings.get('spark.hearth.executor.maxMemory');
  if (factor === 1) return undefined;
  if (maxBytes === undefined) {
    throw new UserError(
      'spark.hearth.executor.memoryGrowth (HEARTH_MEMORY_GROWTH) needs a ceiling. Set spark.hearth.executor.maxMemory (HEARTH_MAX_MEMORY) too.',
    );
  }
  return { factor, maxMemoryMib: Math.floor(maxBytes / MIB) };
}
