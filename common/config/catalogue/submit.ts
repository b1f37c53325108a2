import type { SettingGroup } from '../setting.js';
import { duration, integer, list, size } from '../value-types.js';

/** Submission in cluster mode, and the uploads that go with it. */
export const submitSettings = {
  'spark.hearth.artifacts.maxSize': {
    type: size('m', { min: 1 }),
    default: '1g',
    owners: ['master'],
    description: 'The largest file that `hearth submit` may upload.',
  },
  'spark.hearth.artifacts.maxTotalSize': {
    type: size('m', { min: 1 }),
    owners: ['master'],
    description:
      'All uploads together. Unset: 4g, or 128m under ZOOKEEPER, whose servers hold them in memory.',
  },
  'spark.hearth.submit.reconnectTimeout': {
    type: duration('s'),
    default: '120s',
    owners: ['cli'],
    description:
      'How long a cluster-mode `hearth submit` or `hearth logs --follow` waits for a new leader after losing one.',
  },
  'spark.driver.resource.*.amount': {
    type: integer({ min: 0 }),
    owners: ['cli'],
    description: 'Devices of this kind, such as `gpu`, for a cluster-mode driver.',
  },
  'spark.jars': {
    type: list,
    owners: ['cli'],
    description: 'Further jars of a cluster-mode Spark application.',
  },
  'spark.submit.pyFiles': {
    type: list,
    owners: ['cli'],
    description: 'Further .py, .zip or .egg files of a cluster-mode PySpark application.',
  },
} as const satisfies SettingGroup;
