import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { noRecovery } from './no-recovery.js';
import type { RecoveryBackend } from './recovery-backend.js';

type Location =
  | 'spark.deploy.recoveryDirectory'
  | 'spark.deploy.zookeeper.url'
  | 'spark.deploy.recoveryMode.factory';

/** Loads only the engine that spark.deploy.recoveryMode names. */
export async function openRecoveryBackend(
  settings: Settings,
  log: Logger,
): Promise<RecoveryBackend> {
  const mode = settings.get('spark.deploy.recoveryMode');
  const required = (key: Location): string => requiredLocation(settings, key);
  switch (mode) {
    case 'NONE':
      return noRecovery();
    case 'FILESYSTEM':
    case 'ROCKSDB': {
      const directory = required('spark.deploy.recoveryDirectory');
      return (await import('./local/local-backend.js')).openLocalBackend(directory, log);
    }
    case 'ZOOKEEPER': {
      const url = required('spark.deploy.zookeeper.url');
      const { ZooKeeperBackend } = await import('./zookeeper/zookeeper-backend.js');
      const { ensembleFrom } = await import('./zookeeper/ensemble.js');
      return new ZooKeeperBackend(ensembleFrom(url, settings), log);
    }
    case 'CUSTOM': {
      const path = required('spark.deploy.recoveryMode.factory');
      return (await import('./custom-backend.js')).openCustomBackend(path, settings, log);
    }
  }
}

export function requiredLocation(settings: Settings, key: Location): string {
  const value = settings.get(key)?.trim();
  if (value) return value;
  const mode = settings.get('spark.deploy.recoveryMode');
  throw new UserError(`spark.deploy.recoveryMode is ${mode}, so ${key} must be set too.`);
}
