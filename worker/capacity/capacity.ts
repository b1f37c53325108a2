import { availableParallelism, cpus, totalmem } from 'node:os';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { formatBytes, formatMib, plural } from '../../common/format.js';
import type { Logger } from '../../common/log.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { readIfPresent } from '../disk/files.js';
import { cgroupLimits, type Limit } from './cgroups.js';
import { discoverDevices } from './devices.js';

const MIB = 1024 * 1024;
const MAX_MEMORY_MIB = 2 ** 31;
const SYSTEM_RESERVE_MIB = 1024;
const WORKER_RESERVE_MIB = 128;

/** What this worker offers. Logs where each number comes from. */
export async function measureCapacity(settings: Settings, log: Logger): Promise<Resources> {
  const limits = cgroupLimits((path) => readLimit(path, log));
  const coreLimit = tightest([
    { value: cpus().length || Infinity, source: "the machine's processors" },
    ...limits.cores,
    { value: availableParallelism(), source: "this process's CPU affinity" },
  ]);
  const memoryLimit = tightest([
    { value: totalmem(), source: "the machine's memory" },
    ...limits.memoryBytes,
  ]);

  const givenBytes = settings.get('spark.hearth.worker.memory');
  const cores = settings.get('spark.hearth.worker.cores') ?? offeredCores(coreLimit.value);
  const memoryMib = givenBytes ? Math.floor(givenBytes / MIB) : offeredMemoryMib(memoryLimit.value);
  if (memoryMib > MAX_MEMORY_MIB)
    throw new UserError(`A worker offers at most ${formatMib(MAX_MEMORY_MIB)}. Lower --memory.`);
  const coresSource =
    settings.entry('spark.hearth.worker.cores')?.source ??
    `${coreLimit.source} (${coreLimit.value})`;
  const memorySource =
    settings.entry('spark.hearth.worker.memory')?.source ??
    `${memoryLimit.source} (${formatBytes(memoryLimit.value)}), less a reserve`;
  log.info({ cores }, `offering ${plural(cores, 'core')}, from ${coresSource}`);
  log.info({ memoryMib }, `offering ${formatMib(memoryMib)} of memory, from ${memorySource}`);
  if (givenBytes && givenBytes > memoryLimit.value)
    log.warn(`that is more than the ${formatBytes(memoryLimit.value)} of ${memoryLimit.source}`);
  const custom = await discoverDevices(settings, log);
  const hasLimits = settings.get('spark.hearth.worker.limits.enabled') || undefined;
  return { cores, memoryMib, custom, hasLimits };
}

/** Sandboxes hide some of these files, which must not keep a worker from starting. */
function readLimit(path: string, log: Logger): string | undefined {
  try {
    return readIfPresent(path);
  } catch (error) {
    log.warn(`a cgroup limit may go unseen, so set --cores and --memory: ${messageOf(error)}`);
    return undefined;
  }
}

/** The first of the lowest. */
function tightest(limits: Limit[]): Limit {
  return limits.reduce((best, limit) => (limit.value < best.value ? limit : best));
}

/** A fraction is rounded down, as a core that is throttled makes stragglers. */
export function offeredCores(available: number): number {
  return Math.max(1, Math.floor(available));
}

/** Spark's rule, all but 1 GiB and at least 1 GiB, except that it never promises more than there is. */
export function offeredMemoryMib(availableBytes: number): number {
  const totalMib = Math.floor(availableBytes / MIB);
  const bySpark = Math.max(totalMib - SYSTEM_RESERVE_MIB, SYSTEM_RESERVE_MIB);
  return Math.min(bySpark, Math.max(totalMib - WORKER_RESERVE_MIB, Math.ceil(totalMib / 2)));
}
