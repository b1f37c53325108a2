import type { SettingGroup } from '../setting.js';
import {
  boolean,
  duration,
  host,
  integer,
  list,
  MAX_TIMER_MS,
  oneOf,
  port,
  size,
  text,
  type ValueType,
} from '../value-types.js';

const owners = ['worker'] as const;
const MIB = 1024 * 1024;

const NAMED_PERIODS = new Map([
  ['daily', '1d'],
  ['hourly', '1h'],
  ['minutely', '1min'],
]);

const rollingPeriod: ValueType<number> = {
  expects: 'daily, hourly, minutely or a number of seconds',
  parse: (value) =>
    duration('s', { min: 1000 }).parse(NAMED_PERIODS.get(value.toLowerCase()) ?? value),
};

const rollingStrategy: ValueType<'time' | 'size' | 'off'> = {
  expects: 'time, size or off',
  parse: (value) => oneOf('time', 'size', 'off').parse(value || 'off'),
};

const idPattern: ValueType<string> = {
  expects: 'a pattern such as worker-%s-%s-%d: letters, digits, "_", "-", ".", %s and %d',
  parse: (value) => (/^([\w.-]|%([1-3]\$)?(s|(0\d)?d)){1,80}$/.test(value) ? value : undefined),
};

export const workerSettings = {
  'spark.hearth.worker.host': {
    type: host,
    owners,
    description: "The name that others dial, as `--host`. Unset: the machine's own address.",
  },
  'spark.hearth.worker.bindAddress': {
    type: host,
    owners,
    description: 'The address that the worker and its children listen on. Unset: its host.',
  },
  'spark.hearth.worker.port': {
    type: port,
    default: '0',
    variables: ['SPARK_WORKER_PORT'],
    owners,
    description: "The worker's gRPC port, as `--port`. 0 is any free port.",
  },
  'spark.worker.ui.port': {
    type: port,
    fallback: 'spark.hearth.worker.webUiPort',
    owners,
    description:
      "The port of the worker's page, probes and metrics. As in Spark, it beats the flag and the variable.",
  },
  'spark.hearth.worker.webUiPort': {
    type: port,
    default: '8081',
    variables: ['SPARK_WORKER_WEBUI_PORT'],
    owners,
    description: 'What `--webui-port` sets. 0 is any free port.',
  },
  'spark.hearth.worker.cores': {
    type: integer({ min: 1, max: 1_000_000 }),
    variables: ['SPARK_WORKER_CORES'],
    owners,
    description: 'Cores to offer, as `--cores`. Unset: all that the machine or container has.',
  },
  'spark.hearth.worker.memory': {
    type: size('b', { min: MIB }),
    variables: ['SPARK_WORKER_MEMORY'],
    owners,
    description:
      'Memory to offer, as `--memory`. Unset: what the machine or container has, less a reserve.',
  },
  'spark.hearth.worker.dir': {
    type: text,
    variables: ['SPARK_WORKER_DIR'],
    owners,
    description:
      'Where children run and log, as `--work-dir`. Unset: `$SPARK_HOME/work`, else `~/.hearth/work`.',
  },
  'spark.hearth.worker.cacheDir': {
    type: text,
    owners,
    description:
      'Class-data archives and what is known of Spark installations. Unset: `~/.cache/hearth`, else inside the work dir.',
  },
  'spark.hearth.worker.orphanTimeout': {
    type: duration('s', { min: 1000 }),
    default: '5min',
    owners,
    description: 'How long executors and drivers go on running without their worker.',
  },
  'spark.hearth.worker.classDataSharing.enabled': {
    type: boolean,
    default: 'true',
    owners,
    description: "Start Spark's executors from a class-data archive that the worker makes.",
  },
  'spark.hearth.worker.classDataSharing.delay': {
    type: duration('s', { min: 100, max: MAX_TIMER_MS }),
    default: '2min',
    owners,
    description: 'Time from the first executor of a Spark installation until its archive is made.',
  },
  'spark.hearth.worker.spareExecutors.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Keep JVMs ready to become Spark executors like those launched lately.',
  },
  'spark.hearth.worker.spareExecutors.memory': {
    type: size('m', { min: 320 * MIB }),
    default: '1g',
    owners,
    description: 'The most memory that all spare JVMs of a worker may take.',
  },
  'spark.hearth.worker.spareExecutors.idleTimeout': {
    type: duration('s', { min: 10_000 }),
    default: '1h',
    owners,
    description: 'A spare JVM ends once no executor like it has been launched for this long.',
  },
  'spark.hearth.sparkHomes': {
    type: list,
    owners,
    description: 'Further Spark installations, beside `SPARK_HOME`, of any release from 2.4 on.',
  },
  'spark.hearth.release.*.javaHome': {
    type: text,
    owners,
    description:
      "The Java for installations of this Spark release or line, such as `2.4` or `4`. Unset: the worker's own.",
  },
  'spark.hearth.release.*.python': {
    type: text,
    owners,
    description:
      'The interpreter that `python` and `python3` mean for installations of this Spark release or line.',
  },
  'spark.worker.idPattern': {
    type: idPattern,
    default: 'worker-%s-%s-%d',
    owners,
    description: "A new worker's id, from a timestamp, its host and its port.",
  },
  'spark.worker.driverTerminateTimeout': {
    type: duration('ms', { min: 0, max: MAX_TIMER_MS }),
    default: '10s',
    owners,
    description: 'Time between SIGTERM and SIGKILL when a driver is killed.',
  },
  'spark.worker.decommission.signal': {
    type: oneOf('PWR', 'USR2', 'QUIT', 'WINCH', 'URG', 'ALRM'),
    default: 'PWR',
    owners,
    description: 'The signal that drains the worker. SIGPWR always does.',
  },
  'spark.worker.ui.retainedExecutors': {
    type: integer({ min: 0 }),
    default: '1000',
    owners,
    description: "Finished executors that the worker's page lists.",
  },
  'spark.worker.ui.retainedDrivers': {
    type: integer({ min: 0 }),
    default: '1000',
    owners,
    description: "Finished drivers that the worker's page lists.",
  },
  'spark.worker.resource.*.amount': {
    type: integer({ min: 0 }),
    owners,
    description:
      'The fewest devices of this kind that must be found. All that are found are offered.',
  },
  'spark.worker.resource.*.discoveryScript': {
    type: text,
    owners,
    description:
      'A program that prints `{"name": ..., "addresses": [...]}` for this resource. As in Spark, it needs the `amount` too.',
  },
  'spark.worker.resourcesFile': {
    type: text,
    owners,
    description: "A JSON file of the worker's devices, used before any discovery script.",
  },
  'spark.worker.cleanup.enabled': {
    type: boolean,
    default: 'true',
    owners,
    description: 'Remove the folders of ended applications and drivers from the work dir.',
  },
  'spark.worker.cleanup.interval': {
    type: duration('s', { min: 1000, max: MAX_TIMER_MS }),
    default: '1800',
    owners,
    description: 'Time between sweeps of the work dir.',
  },
  'spark.worker.cleanup.appDataTtl': {
    type: duration('s'),
    default: '604800',
    owners,
    description: 'A folder is removed once nothing in it has changed for this long.',
  },
  'spark.hearth.worker.cleanup.maxSize': {
    type: size('m'),
    default: '10g',
    owners,
    description: 'Disk space for the folders of ended children. Past it, the oldest are removed.',
  },
  'spark.hearth.worker.minFreeSpace': {
    type: size('m'),
    default: '1g',
    owners,
    description:
      'With less free space than this, and less than 5% of the disk, a worker takes no new work and cleans up. 0: no floor.',
  },
  'spark.hearth.worker.logs.maxSize': {
    type: size('m'),
    default: '256m',
    owners,
    description:
      "The size at which the older half of a child's `stdout` or `stderr` is dropped, unless a rolling strategy is set. 0: never.",
  },
  'spark.hearth.worker.runAsUser': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Run each executor and driver under the host account of its proven user.',
  },
  'spark.hearth.worker.defaultAccount': {
    type: text,
    owners,
    description:
      'With `runAsUser`, the host account for work that has no proven user. Unset: such work is refused.',
  },
  'spark.storage.cleanupFilesAfterExecutorExit': {
    type: boolean,
    default: 'true',
    owners,
    description:
      "When an executor ends, delete its scratch files but for a shuffle service's blocks.",
  },
  'spark.shuffle.service.fetch.rdd.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description:
      "Keep an ended executor's cached blocks on disk, for the shuffle service to serve.",
  },
  'spark.executor.logs.rolling.strategy': {
    type: rollingStrategy,
    default: 'off',
    owners,
    description:
      "Roll executors' and drivers' `stdout` and `stderr` by `time` or by `size`. While it is off, `spark.hearth.worker.logs.maxSize` bounds them.",
  },
  'spark.executor.logs.rolling.time.interval': {
    type: rollingPeriod,
    default: 'daily',
    owners,
    description: 'The period of one log file, when rolling by time.',
  },
  'spark.executor.logs.rolling.maxSize': {
    type: size('b', { min: 1 }),
    default: '1048576',
    formerNames: ['spark.executor.logs.rolling.size.maxBytes'],
    owners,
    description: 'The size of one log file, when rolling by size.',
  },
  'spark.executor.logs.rolling.maxRetainedFiles': {
    type: integer(),
    default: '-1',
    owners,
    description:
      'Rolled files that are kept of each log. Below 1: all, so that rolling frees no space.',
  },
  'spark.executor.logs.rolling.enableCompression': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Compress rolled log files with gzip.',
  },
} as const satisfies SettingGroup;
