import { formatBytes, formatMib } from '../../common/format.js';
import { describeParts, heapMib, type Role } from '../../common/memory-parts.js';
import { MemoryShortage, type Resources } from '../../proto/gen/hearth/v1/resources.js';
import type { CgroupUsage } from './cgroup.js';

export interface MemoryEvidence {
  code: number;
  role: Role;
  isSpark: boolean;
  /** The ends of this run's output, with secrets masked. */
  stdout: string;
  stderr: string;
  resources: Resources;
  /** Absent without limits. */
  cgroup?: CgroupUsage;
}

export interface OutOfMemory {
  shortage: MemoryShortage;
  message: string;
}

const SPARK_OOM_CODE = 52;
/** Node aborts, or traps. */
const NODE_OOM_CODES = [133, 134];
const FULL_HEAP =
  'java\\.lang\\.OutOfMemoryError: (Java heap space|GC overhead limit|Direct buffer|Cannot reserve \\d+ bytes of direct)';
const MENTIONS_FULL_HEAP = new RegExp(FULL_HEAP);
/** A driver's log also quotes its executors' errors, so only its own last words count. */
const DIED_OF_FULL_HEAP = new RegExp(
  `^(Exception in thread "main"|Terminating due to) ${FULL_HEAP}`,
  'm',
);
/** Java has the same error for what no larger heap would mend. */
const NOT_THE_HEAP =
  /OutOfMemoryError: (unable to create|Metaspace|Compressed class|Requested array size|Required array)/;

/** Undefined unless the run ended for lack of its own memory. */
export function diagnoseMemory(evidence: MemoryEvidence): OutOfMemory | undefined {
  const { role, resources, cgroup } = evidence;
  const heap = heapMib(resources);
  const limit = formatMib(resources.memoryMib);
  const peak = cgroup?.peakBytes ? formatBytes(cgroup.peakBytes) : undefined;
  if (cgroup?.hitMemoryLimit) {
    const parts = describeParts({ memoryMib: heap, extraMemory: resources.extraMemory }, role);
    return {
      shortage: MemoryShortage.LIMIT,
      message: `It ran out of memory: its processes together hit their limit of ${limit} (${parts}), with a peak of ${peak ?? limit}. Raise spark.${role}.memoryOverhead, which is for Python and all else outside the heap.`,
    };
  }
  if (!hasFullHeap(evidence)) return undefined;
  const measured = peak ? ` Its processes peaked at ${peak}, within their limit of ${limit}.` : '';
  return {
    shortage: MemoryShortage.HEAP,
    message: `It ran out of memory: its heap of ${formatMib(heap)} was full.${measured} Raise spark.${role}.memory, or use smaller partitions.`,
  };
}

export function describeProcessLimit(cgroup: CgroupUsage | undefined): string | undefined {
  return cgroup?.hitProcessLimit
    ? `It was refused a process or thread beyond the ${cgroup.hitProcessLimit} of the worker's spark.hearth.worker.limits.maxProcesses.`
    : undefined;
}

function hasFullHeap({ code, isSpark, stdout, stderr }: MemoryEvidence): boolean {
  const output = `${stderr}\n${stdout}`;
  if (!isSpark)
    return NODE_OOM_CODES.includes(code) && stderr.includes('JavaScript heap out of memory');
  if (code === SPARK_OOM_CODE) return MENTIONS_FULL_HEAP.test(output) || !NOT_THE_HEAP.test(output);
  return DIED_OF_FULL_HEAP.test(output);
}
