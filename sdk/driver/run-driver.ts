import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { localRoots } from '../../common/config/local-dirs.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';
import type { JobSettings } from '../index.js';
import { loadJob } from '../plan/load-job.js';
import { runApplication } from './application.js';
import type { JobBundle } from './bundling/bundle-job.js';
import { refuseContradictions } from './settings/contradictions.js';
import { forLocalMaster, localCores } from './settings/local-master.js';
import { findSharedFiles } from './settings/shared-files.js';

/** Runs a bundled job to its end. Returns the exit code, or throws what the user should see. */
export async function runDriver(
  bundle: JobBundle,
  args: string[],
  given: Settings,
): Promise<number> {
  const scratchFolder = makeScratchFolder(given);
  const { settings: fromCode, ...loaded } = await loadJob(bundle.code, scratchFolder);
  const settings = completeSettings(given, fromCode, bundle.name);
  const files = await findSharedFiles(settings);
  const ending = await runApplication({ ...loaded, args, files, settings, scratchFolder });
  if (ending.error) throw ending.error;
  return ending.exitCode;
}

function completeSettings(given: Settings, fromCode: JobSettings, name: string): Settings {
  let settings = given.with(fromCode, 'code');
  settings.validate('sdk');
  if (!settings.get('spark.app.name'))
    settings = settings.with({ 'spark.app.name': name }, 'file name');
  const cores = localCores(settings);
  if (cores) settings = forLocalMaster(settings, cores);
  refuseContradictions(settings);
  return settings;
}

/** It goes when the process does, even if the job calls process.exit. */
function makeScratchFolder(settings: Settings): string {
  const [root] = localRoots(settings) as [string];
  try {
    makeFolder(root);
    const folder = mkdtempSync(join(root, 'hearth-driver-'));
    process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    return folder;
  } catch (error) {
    throw new UserError(`Cannot write in ${root}: ${messageOf(error)}. Set spark.local.dir.`);
  }
}
