import { labels, labelTerms } from '../labels.js';
import type { SettingGroup } from '../setting.js';
import { decimal, duration, integer, list, size, type ValueType } from '../value-types.js';

export const MAX_PRIORITY = 1_000_000;
export const MAX_GANG_SIZE = 5000;

const MIB = 1024 * 1024;
const master = ['master'] as const;
const application = ['sdk', 'cli'] as const;
const driver = ['sdk', 'cli', 'master'] as const;

const count = integer({ min: 0, max: 2 ** 31 - 1 });
const weight = decimal({ min: 0.001, max: 1_000_000 });

/** Whether such a queue exists is for the master to say, which can name those that do. */
const queueName: ValueType<string> = { expects: "a queue's name", parse: (value) => value.trim() };

/** Reads as MiB. */
const memory: ValueType<number> = {
  expects: size('m').expects,
  parse(value) {
    const bytes = size('m', { min: 0, max: 2 ** 60 }).parse(value);
    return bytes && Math.ceil(bytes / MIB);
  },
};

export interface QueueRule {
  by: 'user' | 'group';
  /** `*` matches everyone. */
  name: string;
  queue: string;
}

const queueRules: ValueType<QueueRule[]> = {
  expects: 'rules such as user:ann=etl,group:analysts=adhoc',
  parse(value) {
    const rules = list.parse(value)!.map((rule) => {
      const [, by, name = '', queue = ''] = /^(user|group)\s*:([^=]+)=([^=]+)$/i.exec(rule) ?? [];
      return { by: by?.toLowerCase() as QueueRule['by'], name: name.trim(), queue: queue.trim() };
    });
    return rules.every(({ name }) => name) ? rules : undefined;
  },
};

/** Queues, labels and gangs: how teams share a cluster. */
export const sharingSettings = {
  'spark.hearth.queue.*.guaranteedCores': {
    type: count,
    owners: master,
    description:
      'Cores that the queue gets before any other is served. It lends what it does not use.',
  },
  'spark.hearth.queue.*.guaranteedMemory': {
    type: memory,
    owners: master,
    description:
      'Memory that the queue gets before any other is served. It lends what it does not use. With cores guaranteed too, the guarantee ends when either is reached.',
  },
  'spark.hearth.queue.*.maxCores': {
    type: count,
    owners: master,
    description: "The most cores that the queue's drivers and executors hold together.",
  },
  'spark.hearth.queue.*.maxMemory': {
    type: memory,
    owners: master,
    description: "The most memory that the queue's drivers and executors hold together.",
  },
  'spark.hearth.queue.*.weight': {
    type: weight,
    default: '1',
    owners: master,
    description:
      "The queue's share beside its siblings, once the guarantees are met. A share is the largest fraction that it holds of the cluster's cores, memory or any kind of device.",
  },
  'spark.hearth.queue.*.maxRunningApplications': {
    type: count,
    owners: master,
    description:
      'The most applications that run in the queue at once; the rest wait. A cluster-mode driver and its applications count as one.',
  },
  'spark.hearth.queue.*.users': {
    type: list,
    owners: master,
    description:
      "Users who may submit to the queue; `*` is everyone. With neither users nor groups, its parent's hold, or else it is open to all.",
  },
  'spark.hearth.queue.*.groups': {
    type: list,
    owners: master,
    description: 'Groups whose members may submit to the queue.',
  },
  'spark.hearth.deploy.queueRules': {
    type: queueRules,
    owners: master,
    description:
      'The queue of work that names none. The first rule that matches and whose queue admits the user wins; failing all, it is `default`.',
  },
  'spark.hearth.deploy.reserveAfter': {
    type: duration('s', { min: 1 }),
    default: '30s',
    owners: master,
    description:
      'How long work waits before room is reserved for it. Without queues this applies only to gangs, unless it is set. A reservation runs out after 10 times this, and each next one lasts twice as long. At most 32 exist at once.',
  },
  'spark.hearth.worker.labels': {
    type: labels,
    owners: ['worker'],
    description: 'Labels that work can require, avoid or prefer. --label adds to them.',
  },
  'spark.hearth.queue': {
    type: queueName,
    twin: 'HEARTH_QUEUE',
    owners: application,
    description: "The queue to run in. Unset: the master's rules choose.",
  },
  'spark.hearth.priority': {
    type: integer({ min: -MAX_PRIORITY, max: MAX_PRIORITY }),
    default: '0',
    twin: 'HEARTH_PRIORITY',
    owners: application,
    description: 'Within a queue, work of a higher priority is served first.',
  },
  'spark.hearth.scheduler.weight': {
    type: weight,
    default: '1',
    twin: 'HEARTH_SCHEDULER_WEIGHT',
    owners: application,
    description: "The application's share of its queue, if the master has the FAIR policy.",
  },
  'spark.hearth.minExecutors': {
    type: integer({ min: 0, max: MAX_GANG_SIZE }),
    default: '0',
    twin: 'HEARTH_MIN_EXECUTORS',
    owners: application,
    description:
      'Makes the application a gang: it gets no executor until this many can start together.',
  },
  'spark.hearth.executor.require': {
    type: labelTerms,
    twin: 'HEARTH_REQUIRE',
    owners: application,
    description: 'Executors run only on workers that have all of these labels.',
  },
  'spark.hearth.executor.avoid': {
    type: labelTerms,
    twin: 'HEARTH_AVOID',
    owners: application,
    description: 'Executors run only on workers that have none of these labels.',
  },
  'spark.hearth.executor.prefer': {
    type: labelTerms,
    twin: 'HEARTH_PREFER',
    owners: application,
    description: 'Executors run on the workers with the most of these labels that have room.',
  },
  'spark.hearth.driver.require': {
    type: labelTerms,
    twin: 'HEARTH_DRIVER_REQUIRE',
    owners: driver,
    description:
      'A cluster-mode driver runs only on workers that have all of these labels. On the master, it holds for drivers that do not set it.',
  },
  'spark.hearth.driver.avoid': {
    type: labelTerms,
    twin: 'HEARTH_DRIVER_AVOID',
    owners: driver,
    description:
      'A cluster-mode driver runs only on workers that have none of these labels. On the master, it holds for drivers that do not set it.',
  },
  'spark.hearth.driver.prefer': {
    type: labelTerms,
    twin: 'HEARTH_DRIVER_PREFER',
    owners: driver,
    description:
      'A cluster-mode driver runs on the workers with the most of these labels that have room. On the master, it holds for drivers that do not set it.',
  },
} as const satisfies SettingGroup;
