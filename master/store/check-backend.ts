import { existsSync } from 'node:fs';
import { localPath } from '../../common/config/local-path.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { whyUnwritable } from '../../common/folder-access.js';
import { requiredLocation } from './open-backend.js';

const DIRECTORY = 'spark.deploy.recoveryDirectory';

/** Where the state is kept. A ZooKeeper's servers may change without moving it. */
export function recoveryPlace(settings: Settings): string | undefined {
  const mode = settings.get('spark.deploy.recoveryMode');
  if (mode === 'NONE') return undefined;
  if (mode === 'CUSTOM') return mode;
  if (mode !== 'ZOOKEEPER') return localPath(requiredLocation(settings, DIRECTORY), DIRECTORY);
  const chroot = /\/.*/.exec(requiredLocation(settings, 'spark.deploy.zookeeper.url'))?.[0] ?? '';
  return `${mode} ${chroot}${settings.get('spark.deploy.zookeeper.dir')}`;
}

/** Throws what opening the backend would, short of opening it: the running master has it. */
export async function checkRecoveryBackend(settings: Settings): Promise<void> {
  const mode = settings.get('spark.deploy.recoveryMode');
  if (mode === 'ZOOKEEPER') {
    const { ensembleFrom } = await import('./zookeeper/ensemble.js');
    ensembleFrom(requiredLocation(settings, 'spark.deploy.zookeeper.url'), settings);
  } else if (mode === 'CUSTOM') {
    const path = requiredLocation(settings, 'spark.deploy.recoveryMode.factory');
    if (!existsSync(path))
      throw new UserError(`spark.deploy.recoveryMode.factory is "${path}", which does not exist.`);
  } else if (mode !== 'NONE') {
    const reason = whyUnwritable(`${recoveryPlace(settings)}/hearth`);
    if (reason) throw new UserError(`Cannot use ${DIRECTORY}: ${reason}. Name a writable folder.`);
  }
}
