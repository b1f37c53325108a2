import type { SettingGroup } from '../setting.js';
import {
  boolean,
  decimal,
  host,
  integer,
  MAX_TIMER_MS,
  oneOf,
  port,
  size,
  timerDuration,
} from '../value-types.js';

const owners = ['sdk'] as const;

const codecName = oneOf('lz4', 'snappy', 'zstd', 'lzf');
/** Spark also takes the codec's class. */
const codec: typeof codecName = {
  expects: codecName.expects,
  parse: (value) =>
    codecName.parse(value.replace(/^org\.apache\.spark\.io\.(\w+)CompressionCodec$/, '$1')),
};

/** Settings of the SDK's plans, executors and shuffle. */
export const executorSettings = {
  'spark.default.parallelism': {
    type: integer({ min: 1, max: 1_000_000 }),
    owners,
    description:
      "Partitions of `parallelize`, `range` and shuffles that name no number. Unset: the application's cores, at least 2; for a shuffle, as many as its input has.",
  },
  'spark.files.maxPartitionBytes': {
    type: size('b', { min: 1 }),
    default: '128m',
    owners,
    description: 'The most bytes of text files in one partition.',
  },
  'spark.files.openCostInBytes': {
    type: size('b'),
    default: '4m',
    owners,
    description: 'What opening a file counts for when small files are packed into partitions.',
  },
  'spark.executor.heartbeatInterval': {
    // It must stay below spark.network.timeout where both are huge.
    type: timerDuration('ms', { min: 1, longestMs: MAX_TIMER_MS / 2 }),
    default: '10s',
    owners,
    description: "Time between an executor's heartbeats to its driver.",
  },
  'spark.executor.heartbeat.maxFailures': {
    type: integer({ min: 0 }),
    default: '60',
    owners,
    description:
      'Unanswered heartbeats after which an executor leaves a busy or paused driver, though never before spark.network.timeout.',
  },
  'spark.executor.bindAddress': {
    type: host,
    owners,
    description: "The address on which an executor listens. Unset: its worker's.",
  },
  'spark.blockManager.port': {
    type: port,
    default: '0',
    owners,
    description:
      'The port on which an executor serves its map output, moving on if it is busy. 0: any.',
  },
  'spark.task.reaper.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Watch killed tasks until they have stopped.',
  },
  'spark.task.reaper.pollingInterval': {
    type: timerDuration('ms', { min: 1 }),
    default: '10s',
    owners,
    description: 'Time between warnings about a killed task that still runs.',
  },
  'spark.task.reaper.killTimeout': {
    type: timerDuration('ms', { min: -1 }),
    default: '-1',
    owners,
    description: "Time after which the reaper ends a killed task's thread by force. -1: never.",
  },
  'spark.memory.fraction': {
    type: decimal({ min: 0.01, max: 1 }),
    default: '0.6',
    owners,
    description: "The share of an executor's memory for shuffles and cached partitions.",
  },
  'spark.memory.storageFraction': {
    type: decimal({ min: 0, max: 0.99 }),
    default: '0.5',
    owners,
    description: 'The part of `spark.memory.fraction` for cached partitions.',
  },
  'spark.shuffle.compress': {
    type: boolean,
    default: 'true',
    owners,
    description: 'Compress map output.',
  },
  'spark.shuffle.spill.compress': {
    type: boolean,
    default: 'true',
    owners,
    description: 'Compress what sorts and aggregations spill.',
  },
  'spark.io.compression.codec': {
    type: codec,
    default: 'lz4',
    owners,
    description: 'The codec of shuffle and spill files. For `lzf`, Hearth jobs warn and use `lz4`.',
  },
  'spark.io.encryption.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Encrypt shuffle and spill files with AES-GCM, under a key of the application.',
  },
  'spark.io.encryption.keySizeBits': {
    type: oneOf('128', '192', '256'),
    default: '128',
    owners,
    description: 'The size of that key.',
  },
  'spark.reducer.maxSizeInFlight': {
    type: size('m', { min: 1 }),
    default: '48m',
    owners,
    description: 'The most fetched bytes that a task holds before it reads them.',
  },
  'spark.reducer.maxReqsInFlight': {
    type: integer({ min: 1 }),
    default: '2147483647',
    owners,
    description: 'The most fetch requests that a task has open.',
  },
  'spark.reducer.maxBlocksInFlightPerAddress': {
    type: integer({ min: 1 }),
    default: '2147483647',
    owners,
    description: 'The most blocks that a task asks of one host and port at a time.',
  },
  'spark.shuffle.io.maxRetries': {
    type: integer({ min: 0 }),
    default: '3',
    owners: ['master', ...owners],
    description:
      'How often a fetch that the network failed is tried again. A master waits as long for a worker that has a shuffle service inside it.',
  },
  'spark.shuffle.io.retryWait': {
    type: timerDuration('s'),
    default: '5s',
    owners: ['master', ...owners],
    description: 'Time between those tries.',
  },
  'spark.shuffle.registration.timeout': {
    type: timerDuration('ms', { min: 1 }),
    default: '5000',
    owners,
    description: 'Time for one try to register with the shuffle service.',
  },
  'spark.shuffle.registration.maxAttempts': {
    type: integer({ min: 1 }),
    default: '3',
    owners,
    description: 'Tries to register with the shuffle service before the executor gives up.',
  },
} as const satisfies SettingGroup;
