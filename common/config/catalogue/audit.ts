import type { SettingGroup } from '../setting.js';
import { size, text } from '../value-types.js';

export const auditSettings = {
  'spark.hearth.audit.dir': {
    type: text,
    owners: ['master'],
    description:
      'The folder of the audit files, which a master keeps whenever authentication is on. Unset: `SPARK_LOG_DIR`, else `~/.hearth/logs`.',
  },
  'spark.hearth.audit.maxSize': {
    type: size('b', { min: 64 * 1024, max: 1024 ** 3 }),
    default: '64m',
    owners: ['master'],
    description:
      'The most that the audit files hold: half for what was done and half for refusals. The oldest records go first.',
  },
} as const satisfies SettingGroup;
