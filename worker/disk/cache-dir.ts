import { accessSync, constants, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';
import { makePassage, makeWayTo } from '../accounts/folders.js';
import { STATE_ROOT } from '../state/state-folder.js';

/** A writable folder for what can be made again. By default all of a user's workers share it. */
export function openCacheDir(settings: Settings, workDir: string): string {
  const configured = settings.get('spark.hearth.worker.cacheDir');
  try {
    if (settings.get('spark.hearth.worker.runAsUser')) return shared(settings, workDir);
    return writable(
      configured || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hearth'),
    );
  } catch (error) {
    if (!configured && !settings.get('spark.hearth.worker.runAsUser'))
      return writable(join(workDir, STATE_ROOT, 'cache'));
    throw new UserError(
      `Cannot use ${cacheDirOf(settings, workDir)}: ${messageOf(error)}. Name a writable folder in spark.hearth.worker.cacheDir.`,
    );
  }
}

/** The folder while children run under their own accounts, which cannot enter the worker's home. */
export function cacheDirOf(settings: Settings, workDir: string): string {
  return resolve(settings.get('spark.hearth.worker.cacheDir') || join(workDir, '.hearth-cache'));
}

function shared(settings: Settings, workDir: string): string {
  const folder = cacheDirOf(settings, workDir);
  makeWayTo(folder);
  makePassage(realpathSync(folder));
  return folder;
}

function writable(folder: string): string {
  makeFolder(folder, 0o700);
  accessSync(folder, constants.W_OK);
  return resolve(folder);
}
