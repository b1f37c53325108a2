import type { SettingGroup } from '../setting.js';
import { boolean, decimal, integer, size, type ValueType } from '../value-types.js';

const MIB = 1024 * 1024;
const MAX_BYTES = 2 ** 30 * MIB;
export const MAX_MEMORY_GROWTH = 10;

const mebibytes = size('m', { min: 0, max: MAX_BYTES });
const application = ['sdk', 'cli'] as const;

const cgroupPath: ValueType<string> = {
  expects: 'a cgroup as /proc/self/cgroup names one, such as /hearth',
  parse: (value) =>
    /^\/\P{Cc}*$/u.test(value) && !/^\/sys\/|\/\.\.(\/|$)/.test(value) ? value : undefined,
};

export const limitSettings = {
  'spark.hearth.worker.limits.enabled': {
    type: boolean,
    default: 'false',
    owners: ['worker'],
    description: 'Hold each executor and driver to its memory and cores, with a cgroup.',
  },
  'spark.hearth.worker.limits.cgroup': {
    type: cgroupPath,
    variables: ['HEARTH_LIMITS_CGROUP'],
    owners: ['worker'],
    description: "The cgroup in which the worker makes its children's. Unset: its container's.",
  },
  'spark.hearth.worker.limits.maxProcesses': {
    type: integer({ min: 16, max: 4_000_000 }),
    default: '8192',
    owners: ['worker'],
    description: 'The most processes and threads that one executor or driver may have.',
  },
  'spark.driver.memoryOverhead': {
    type: mebibytes,
    owners: ['master', 'cli'],
    description:
      'What a cluster-mode driver may use beside its heap, on a worker with limits. Unset: 10% of the heap, and at least 384m.',
  },
  'spark.executor.memoryOverhead': {
    type: mebibytes,
    twin: 'HEARTH_MEMORY_OVERHEAD',
    owners: application,
    description:
      'What an executor may use beside its heap, on a worker with limits. Unset: 10% of the heap, and at least 384m.',
  },
  'spark.executor.pyspark.memory': {
    type: mebibytes,
    twin: 'HEARTH_PYSPARK_MEMORY',
    owners: application,
    description: "Memory for an executor's Python processes. It adds to the executor's limit.",
  },
  'spark.memory.offHeap.enabled': {
    type: boolean,
    default: 'false',
    owners: application,
    description: 'Spark uses memory outside the heap.',
  },
  'spark.memory.offHeap.size': {
    type: size('b', { min: 0, max: MAX_BYTES }),
    twin: 'HEARTH_OFF_HEAP_SIZE',
    owners: application,
    description: "How much memory Spark uses outside the heap. It adds to the executor's limit.",
  },
  'spark.hearth.executor.memoryGrowth': {
    type: decimal({ min: 1, max: MAX_MEMORY_GROWTH }),
    default: '1',
    twin: 'HEARTH_MEMORY_GROWTH',
    owners: application,
    description:
      'After an executor runs out of memory, later ones get this many times its heap or overhead.',
  },
  'spark.hearth.executor.maxMemory': {
    type: size('m', { min: MIB, max: MAX_BYTES }),
    twin: 'HEARTH_MAX_MEMORY',
    owners: application,
    description:
      'The most memory that an executor may grow to, with its overhead where that counts.',
  },
} as const satisfies SettingGroup;
