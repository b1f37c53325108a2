import type { SettingGroup } from '../setting.js';
import { boolean, duration, host, integer, oneOf, port, type ValueType } from '../value-types.js';

const owners = ['master'] as const;
const UNLIMITED = '2147483647';

/** Ids become folder names, so the fixed text is limited to what is safe there. */
const idPattern: ValueType<string> = {
  expects:
    'a pattern such as app-%s-%04d: up to 80 letters, digits, "_", "-" and "." (not first), with %s for the time and then %d for the counter (or %1$s and %2$d in any order)',
  parse(value) {
    const inOrder = /^[\w.-]*%s[\w.-]*(%(0\d\d?)?d[\w.-]*)?$/;
    const byIndex = /^([\w.-]|%1\$s|%2\$(0\d\d?)?d)*$/;
    const usable = inOrder.test(value) || (byIndex.test(value) && value.includes('%'));
    return usable && value.length <= 80 && !/^[.-]/.test(value) ? value : undefined;
  },
};

export const masterSettings = {
  'spark.hearth.master.host': {
    type: host,
    variables: ['SPARK_MASTER_HOST', 'SPARK_MASTER_IP'],
    owners,
    description: 'The name that workers and drivers dial, and by default the address to bind.',
  },
  'spark.hearth.master.bindAddress': {
    type: host,
    owners,
    description: 'The address that the master listens on, where that differs from its host.',
  },
  'spark.hearth.master.port': {
    type: port,
    default: '7077',
    variables: ['SPARK_MASTER_PORT'],
    owners,
    description: "The master's port for gRPC, Spark's protocol and REST. 0 takes any free one.",
  },
  'spark.master.ui.port': {
    type: port,
    fallback: 'spark.hearth.master.webUiPort',
    owners,
    description:
      "The port of the master's web UI. As in Spark, it beats the flag and the variable.",
  },
  'spark.hearth.master.webUiPort': {
    type: port,
    default: '8080',
    variables: ['SPARK_MASTER_WEBUI_PORT'],
    owners,
    description: 'What --webui-port sets. 0 takes any free port.',
  },
  'spark.deploy.defaultCores': {
    type: integer({ min: 1 }),
    default: UNLIMITED,
    owners,
    description: 'The most cores of an application that does not set spark.cores.max.',
  },
  'spark.deploy.spreadOutApps': {
    type: boolean,
    default: 'true',
    formerNames: ['spark.deploy.spreadOut'],
    owners,
    description: "Spread an application's executors over workers; false packs them on few.",
  },
  'spark.deploy.spreadOutDrivers': {
    type: boolean,
    default: 'true',
    owners,
    description: 'Spread cluster-mode drivers over workers; false takes the lowest id that fits.',
  },
  'spark.deploy.workerSelectionPolicy': {
    type: oneOf(
      'CORES_FREE_DESC',
      'CORES_FREE_ASC',
      'MEMORY_FREE_DESC',
      'MEMORY_FREE_ASC',
      'WORKER_ID',
    ),
    default: 'CORES_FREE_DESC',
    owners,
    description: 'The order in which workers are offered to an application.',
  },
  'spark.deploy.maxDrivers': {
    type: integer({ min: 1 }),
    default: UNLIMITED,
    owners,
    description: 'The most cluster-mode drivers that run at once; the rest queue.',
  },
  'spark.deploy.maxExecutorRetries': {
    type: integer(),
    default: '10',
    owners,
    description:
      'Executor failures in a row that fail an application with no executor left. Negative: never.',
  },
  'spark.deploy.retainedApplications': {
    type: integer({ min: 0 }),
    default: '200',
    owners,
    description: 'Finished applications that stay listed.',
  },
  'spark.deploy.retainedDrivers': {
    type: integer({ min: 0 }),
    default: '200',
    owners,
    description: 'Finished drivers that stay listed.',
  },
  'spark.deploy.appIdPattern': {
    type: idPattern,
    default: 'app-%s-%04d',
    owners,
    description: 'The form of application ids, from the time and a counter.',
  },
  'spark.deploy.driverIdPattern': {
    type: idPattern,
    default: 'driver-%s-%04d',
    owners,
    description: 'The form of driver ids, from the time and a counter.',
  },
  'spark.deploy.appNumberModulo': {
    type: integer({ min: 1000 }),
    owners,
    description: 'The counter in application ids wraps at this number.',
  },
  'spark.deploy.recoveryTimeout': {
    type: duration('s', { min: 1 }),
    fallback: 'spark.worker.timeout',
    owners,
    description: 'How long a new leader waits for stored workers and applications to answer.',
  },
  'spark.master.useAppNameAsAppId.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description:
      "An application's id is its name in lower case, with a number added if that id was given before. After 10,000 names, every new id gets a number. Without a recovery store, ids repeat after a restart.",
  },
  'spark.master.useDriverIdAsAppName.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description: "A cluster-mode driver's spark.app.name is replaced by its id.",
  },
  'spark.dead.worker.persistence': {
    type: integer({ min: 0 }),
    default: '15',
    owners,
    description: 'A dead worker stays listed for this many times spark.worker.timeout.',
  },
  'spark.hearth.deploy.policy': {
    type: oneOf('FIFO', 'FAIR'),
    default: 'FIFO',
    owners,
    description: 'Free cores go to the oldest application, or to those furthest below their share.',
  },
  'spark.hearth.deploy.maxCoresPerUser': {
    type: integer({ min: 1 }),
    owners,
    description: "The most cores that one user's executors and drivers hold together.",
  },
  'spark.hearth.deploy.user.*.maxCores': {
    type: integer({ min: 0 }),
    owners,
    description: 'Replaces spark.hearth.deploy.maxCoresPerUser for the named user.',
  },
  'spark.hearth.deploy.preemption.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description:
      'End borrowed executors for a queue below its guarantee and, under FAIR, for work below its share.',
  },
  'spark.hearth.deploy.preemption.gracePeriod': {
    type: duration('s'),
    default: '30s',
    owners,
    description: 'How long work waits below its guarantee or share before others are preempted.',
  },
  'spark.hearth.deploy.applicationTimeout': {
    type: duration('s', { min: 1 }),
    fallback: 'spark.worker.timeout',
    owners,
    description: 'How long an application outlives a dropped connection to its driver.',
  },
  'spark.hearth.deploy.relaunchBackoff': {
    type: duration('ms'),
    default: '250ms',
    owners,
    description:
      "Pause before a worker gets an application's next executor after one failed there. It doubles.",
  },
  'spark.hearth.deploy.maxRelaunchBackoff': {
    type: duration('s'),
    default: '10s',
    owners,
    description: 'The longest pause between relaunches on one worker.',
  },
  'spark.hearth.deploy.executorStableTime': {
    type: duration('s'),
    default: '20s',
    owners,
    description: 'A Spark executor that has run this long ends a series of failed launches.',
  },
  'spark.hearth.deploy.workerExclusionTimeout': {
    type: duration('s', { min: 1 }),
    default: '30s',
    owners,
    description:
      'How long a worker that cannot launch is left out. It doubles each time, up to 16 times this.',
  },
  'spark.hearth.deploy.retainedExecutors': {
    type: integer({ min: 0 }),
    default: '200',
    owners,
    description: 'Ended executors of each application that stay listed, with their logs in reach.',
  },
  'spark.hearth.deploy.maxApplications': {
    type: integer({ min: 1 }),
    default: '10000',
    owners,
    description: 'The most active applications; further ones are refused.',
  },
  'spark.hearth.deploy.maxQueuedDrivers': {
    type: integer({ min: 1 }),
    default: '10000',
    owners,
    description: 'The most cluster-mode drivers that wait; further submissions are refused.',
  },
} as const satisfies SettingGroup;
