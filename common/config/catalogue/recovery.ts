import type { SettingGroup } from '../setting.js';
import { duration, oneOf, text } from '../value-types.js';

export const recoverySettings = {
  'spark.deploy.recoveryMode': {
    type: oneOf('NONE', 'FILESYSTEM', 'ROCKSDB', 'ZOOKEEPER', 'CUSTOM'),
    default: 'NONE',
    owners: ['master'],
    description: "Where the master's state is kept, and how a leader is chosen.",
  },
  'spark.deploy.recoveryDirectory': {
    type: text,
    owners: ['master'],
    description: 'For FILESYSTEM and ROCKSDB: the folder that holds the store.',
  },
  'spark.deploy.recoveryMode.factory': {
    type: text,
    owners: ['master'],
    description: 'For CUSTOM: the path of a JavaScript module that opens the backend.',
  },
  'spark.deploy.zookeeper.url': {
    type: text,
    owners: ['master'],
    description: 'For ZOOKEEPER: the ensemble, as `host:port[,host:port][/chroot]`.',
  },
  'spark.deploy.zookeeper.dir': {
    type: text,
    default: '/spark',
    owners: ['master'],
    description: 'For ZOOKEEPER: the node under which Hearth keeps its own `hearth` node.',
  },
  'spark.hearth.zookeeper.sessionTimeout': {
    type: duration('s', { min: 500, max: 600_000 }),
    default: '6s',
    owners: ['master'],
    description:
      'Silence after which a leader is replaced. ZooKeeper holds it to between 2 and 20 of its ticks.',
  },
  'spark.hearth.zookeeper.secret': {
    type: text,
    owners: ['master'],
    description:
      "Guards Hearth's ZooKeeper nodes with a digest ACL. Unset: the cluster's secret, if spark.authenticate is on.",
  },
} as const satisfies SettingGroup;
