import type { SettingGroup } from '../setting.js';
import { boolean, host, integer, size, timerDuration } from '../value-types.js';

const service = ['worker', 'shuffle-service'] as const;
/** An executor serves its own blocks where there is no service. */
const blockServers = [...service, 'sdk'] as const;

export const shuffleServiceSettings = {
  'spark.shuffle.service.db.enabled': {
    type: boolean,
    default: 'true',
    owners: service,
    description: 'Store which executors registered, so that a restart loses no map output.',
  },
  'spark.shuffle.service.index.cache.size': {
    type: size('b'),
    default: '100m',
    owners: blockServers,
    description: 'Memory for the index files of map output.',
  },
  'spark.shuffle.maxChunksBeingTransferred': {
    type: integer({ min: 1 }),
    owners: blockServers,
    description:
      'Blocks that may be waiting to be sent; a connection that asks for more is closed, and its reader retries. Unset: no limit.',
  },
  'spark.shuffle.io.connectionTimeout': {
    type: timerDuration('s', { min: 1 }),
    fallback: 'spark.network.timeout',
    owners: blockServers,
    description: 'Time after which a shuffle connection that moves no bytes is closed.',
  },
  'spark.shuffle.io.backLog': {
    type: integer(),
    default: '-1',
    owners: service,
    description: "Length of the shuffle port's accept queue. Below 1: 4096.",
  },
  'spark.shuffle.io.sendBuffer': {
    type: size('b', { min: -1, max: 2 ** 30 }),
    default: '-1',
    owners: blockServers,
    description:
      'Send buffer of each served shuffle socket, on Linux. Below 1: the system tunes it.',
  },
  'spark.shuffle.io.receiveBuffer': {
    type: size('b', { min: -1, max: 2 ** 30 }),
    default: '-1',
    owners: blockServers,
    description:
      'Receive buffer of each served shuffle socket, on Linux. Below 1: the system tunes it.',
  },
  'spark.diskStore.subDirectories': {
    type: integer({ min: 1 }),
    default: '64',
    owners: ['sdk'],
    description: "Folders that an executor's shuffle files are spread over, in each local folder.",
  },
  'spark.hearth.shuffle.host': {
    type: host,
    owners: ['shuffle-service'],
    description:
      'The host that a separate shuffle service listens on and names. Unset: every address.',
  },
  'spark.hearth.shuffle.bindAddress': {
    type: host,
    owners: service,
    description: 'The address that the shuffle service listens on, if not its host.',
  },
  'spark.hearth.shuffle.maxOpenFiles': {
    type: integer({ min: 1 }),
    default: '1024',
    owners: blockServers,
    description: 'Shuffle files kept open between reads.',
  },
  'spark.hearth.shuffle.nativeIo': {
    type: boolean,
    default: 'true',
    owners: blockServers,
    description: "Use Linux's `sendfile` and non-blocking reads. Off: portable, slower reads.",
  },
  'spark.hearth.shuffle.sweepInterval': {
    type: timerDuration('s', { min: 1 }),
    default: '5min',
    owners: service,
    description: 'How often the shuffle service forgets executors whose folders are gone.',
  },
} as const satisfies SettingGroup;
