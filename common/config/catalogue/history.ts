import type { SettingGroup } from '../setting.js';
import { duration, size, text } from '../value-types.js';

const MIB = 1024 * 1024;

export const historySettings = {
  'spark.hearth.history.dir': {
    type: text,
    owners: ['master'],
    description:
      'A folder in which to keep ended applications and drivers, with their usage and the end of their logs. Masters may share it. Unset: no history.',
  },
  'spark.hearth.history.maxAge': {
    type: duration('s', { min: 3_600_000 }),
    default: '30d',
    owners: ['master'],
    description: 'How long the history keeps work after its end.',
  },
  'spark.hearth.history.maxSize': {
    type: size('b', { min: MIB }),
    default: '10g',
    owners: ['master'],
    description:
      'The most disk space that the history takes. The oldest logs go first, and the oldest entries once entries take half of it.',
  },
  'spark.hearth.history.logTailSize': {
    type: size('b', { min: 0, max: MIB }),
    default: '256k',
    owners: ['master'],
    description:
      "How much the history keeps from the end of each executor's and driver's stdout, and of its stderr.",
  },
} as const satisfies SettingGroup;
