import type { SettingGroup } from '../setting.js';
import {
  boolean,
  host,
  integer,
  list,
  MAX_TIMER_MS,
  oneOf,
  port,
  regex,
  size,
  text,
  timerDuration,
} from '../value-types.js';

const allButCli = ['master', 'worker', 'shuffle-service', 'sdk'] as const;
const MIB = 1024 * 1024;

/** Settings that several parts of Hearth read. */
export const sharedSettings = {
  'spark.master': {
    type: text,
    variables: ['MASTER'],
    owners: ['sdk', 'cli'],
    description: 'The cluster to use: `spark://host:port[,host:port]`, or `local[N]`.',
  },
  'spark.app.name': {
    type: text,
    owners: ['sdk', 'cli'],
    description: "The application's name. Unset: the name of its file.",
  },
  'spark.cores.max': {
    type: integer({ min: 1 }),
    owners: ['sdk'],
    description: 'The most cores that the application holds across the cluster.',
  },
  'spark.executor.cores': {
    type: integer({ min: 1 }),
    owners: ['sdk'],
    description: 'Cores of each executor. Unset: all that are granted on its worker.',
  },
  'spark.executor.memory': {
    type: size('m', { min: MIB }),
    default: '1g',
    owners: ['sdk'],
    description: 'Memory of each executor.',
  },
  'spark.driver.cores': {
    type: integer({ min: 1 }),
    default: '1',
    owners: ['master', 'cli'],
    description: 'Cores of a cluster-mode driver.',
  },
  'spark.driver.memory': {
    type: size('m', { min: MIB }),
    default: '1g',
    owners: ['master', 'cli'],
    description: 'Memory of a cluster-mode driver.',
  },
  'spark.driver.supervise': {
    type: boolean,
    default: 'false',
    owners: ['master', 'cli'],
    description: 'Restart a cluster-mode driver that fails or loses its worker.',
  },
  'spark.hearth.driver.maxRestarts': {
    type: integer({ min: 0, max: 2 ** 31 - 1 }),
    owners: ['master', 'cli'],
    description:
      "How often a supervised driver is restarted after it fails. The master's value holds for submissions without one. Unset: no limit.",
  },
  'spark.submit.deployMode': {
    type: oneOf('client', 'cluster'),
    default: 'client',
    owners: ['cli'],
    description: 'Where the driver runs: in the submitting process, or on a worker.',
  },
  'spark.local.dir': {
    type: list,
    variables: ['SPARK_LOCAL_DIRS'],
    owners: ['worker', 'shuffle-service', 'sdk'],
    description:
      "Scratch folders for shuffle and spill files. Unset: the system's temporary folder.",
  },
  'spark.shuffle.service.enabled': {
    type: boolean,
    default: 'false',
    owners: ['worker', 'sdk'],
    description:
      'On a worker: run the shuffle service. In an application: use it, so that map output outlives executors.',
  },
  'spark.shuffle.service.port': {
    type: port,
    default: '7337',
    owners: ['worker', 'shuffle-service', 'sdk'],
    description: "The shuffle service's port, the same on every host.",
  },
  'spark.worker.timeout': {
    type: timerDuration('s', { min: 1000 }),
    default: '60',
    owners: ['master', 'worker'],
    description: 'Silence after which a worker is dead. Workers send four heartbeats in this time.',
  },
  'spark.network.timeout': {
    type: timerDuration('s', { min: 1 }),
    default: '120s',
    owners: allButCli,
    description: "Silence after which an executor, a driver's host or a connection is given up.",
  },
  'spark.port.maxRetries': {
    type: integer({ min: 0 }),
    default: '16',
    owners: ['master', 'worker', 'sdk'],
    description: 'How many following ports to try when a default UI or worker port is busy.',
  },
  'spark.ssl.useNodeLocalConf': {
    type: boolean,
    default: 'false',
    owners: ['worker'],
    description: "Set by a Spark application: its executors get their worker's `spark.ssl.*`.",
  },
  'spark.redaction.regex': {
    type: regex,
    default: '(?i)secret|password|token|access[.]?key',
    owners: [...allButCli, 'cli'],
    description:
      'A setting whose key or value matches is masked in logs, pages and output. Keys that name a secret, password, token or access key are always masked, as are passwords in URLs.',
  },
  'spark.hearth.localIp': {
    type: host,
    variables: ['SPARK_LOCAL_IP'],
    owners: allButCli,
    description: 'The address to bind and advertise where no host is given.',
  },
  'spark.hearth.localHostname': {
    type: host,
    variables: ['SPARK_LOCAL_HOSTNAME'],
    owners: allButCli,
    description: 'The name to advertise where no host is given.',
  },
  'spark.hearth.publicDns': {
    type: host,
    variables: ['SPARK_PUBLIC_DNS'],
    owners: ['master', 'worker'],
    description: 'The host name in links to web pages.',
  },
  'spark.hearth.maxConnections': {
    type: integer({ min: 1 }),
    default: '20000',
    owners: allButCli,
    description: 'Open connections on one port; further ones are closed at once.',
  },
  'spark.hearth.handshakeTimeout': {
    // An HTTP request gets four times this.
    type: timerDuration('s', { min: 1, longestMs: MAX_TIMER_MS / 4 }),
    default: '30s',
    owners: allButCli,
    description: 'Time that a new connection has to finish TLS and send its first request.',
  },
  'spark.hearth.log.level': {
    type: oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    owners: allButCli,
    description: 'The least severe level that is logged.',
  },
  'spark.log.structuredLogging.enabled': {
    type: boolean,
    owners: allButCli,
    description: 'Log as JSON, or if false as text, unless `spark.hearth.log.format` is set.',
  },
  'spark.hearth.log.maxSize': {
    type: size('m'),
    default: '32m',
    owners: ['master', 'worker', 'shuffle-service'],
    description:
      "The size at which a daemon's `.out` file is rolled. `SPARK_LOG_MAX_FILES` older ones are kept. 0: never.",
  },
  'spark.hearth.log.format': {
    type: oneOf('auto', 'text', 'json'),
    default: 'auto',
    owners: allButCli,
    description: '`auto` is text on a terminal and JSON elsewhere.',
  },
} as const satisfies SettingGroup;
