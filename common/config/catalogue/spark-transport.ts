import type { SettingGroup } from '../setting.js';
import { boolean, integer, oneOf, timerDuration } from '../value-types.js';

const owners = ['master', 'worker', 'shuffle-service', 'sdk'] as const;

export const sparkTransportSettings = {
  'spark.network.crypto.enabled': {
    type: boolean,
    default: 'false',
    owners,
    description: "Encrypt Spark's RPC and shuffle traffic with AES. Needs `spark.authenticate`.",
  },
  'spark.network.crypto.cipher': {
    type: oneOf('AES/CTR/NoPadding', 'AES/GCM/NoPadding'),
    default: 'AES/CTR/NoPadding',
    owners,
    description:
      'Only GCM detects tampering, though not a whole message that is repeated or dropped. Not negotiated: both ends must set the same.',
  },
  'spark.network.crypto.authEngineVersion': {
    type: integer({ min: 1, max: 2 }),
    default: '1',
    owners,
    description: 'How the traffic key is derived; 2 is the sounder. Both ends must set the same.',
  },
  'spark.network.crypto.saslFallback': {
    type: boolean,
    default: 'true',
    owners,
    description: 'With AES on, still accept and try SASL, whose traffic is not encrypted.',
  },
  'spark.network.auth.rpcTimeout': {
    type: timerDuration('s', { min: 1 }),
    fallback: 'spark.hearth.handshakeTimeout',
    owners,
    description: "Time that a connection in Spark's protocol has to authenticate.",
  },
} as const satisfies SettingGroup;
