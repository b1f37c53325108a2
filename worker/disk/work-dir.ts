import { chmodSync, rmdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { homeFolder } from '../../common/account.js';
import { sparkHome } from '../../common/config/paths.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import type { Account } from '../accounts/account.js';
import { giveFolder, isWorkersFolder, makePassage } from '../accounts/folders.js';
import { childName, isExecutor } from '../core/child-id.js';
import { isPlainName, namesIn, unlessFailing } from './files.js';

/** One of these lies in each top-level folder that a worker made. No other folder is ever swept. */
export const MARKERS = { application: '.hearth-application', driver: '.hearth-driver' } as const;

export function workDirOf(settings: Settings): string {
  return resolve(settings.get('spark.hearth.worker.dir') || join(sparkHome() ?? ownHome(), 'work'));
}

function ownHome(): string {
  const home = homeFolder();
  if (home) return join(home, '.hearth');
  throw new UserError(
    'This user has no home folder, as HOME is unset and /etc/passwd has no entry. Name a folder with --work-dir.',
  );
}

/** A leading dot is kept for the worker's own folders. */
export function isUsableId(ownerId: string): boolean {
  return isPlainName(ownerId) && !ownerId.startsWith('.');
}

/** Where a child runs and logs, as Spark lays it out. */
export function childFolder(workDir: string, id: ChildId): string {
  if (isUsableId(id.ownerId)) return join(workDir, childName(id));
  throw new UserError(
    `The id ${JSON.stringify(id.ownerId.slice(0, 80))} cannot name a folder: it must have 1 to 200 bytes, no slash and no leading dot.`,
  );
}

/** A driver could remove or forge a marker in a folder of its own, so this one lies beside it. */
export function givenDriverMarker(workDir: string, driverId: string): string {
  return join(workDir, `${MARKERS.driver}-${driverId}`);
}

export function createChildFolder(workDir: string, id: ChildId, account?: Account): void {
  const folder = childFolder(workDir, id);
  const owner = join(workDir, id.ownerId);
  if (makeFolder(owner)) mark(owner, isExecutor(id) ? MARKERS.application : MARKERS.driver);
  if (!account) return void makeFolder(folder);
  if (isExecutor(id)) makePassage(owner);
  else if (isWorkersFolder(owner)) {
    // All that is in it would become the account's.
    if (!namesIn(owner).includes(MARKERS.driver))
      throw new UserError(`${owner} is not a driver's folder. Remove it, or use another id.`);
    writeFileSync(givenDriverMarker(workDir, id.ownerId), '');
  }
  giveFolder(folder, account);
}

/** Children that ran under the worker's account left their folders as open as its umask. */
export function closeEarlierFolders(workDir: string): void {
  for (const ownerId of namesIn(workDir).filter(isUsableId)) {
    const owner = join(workDir, ownerId);
    const names = isWorkersFolder(owner) ? namesIn(owner) : [];
    const executors = names.includes(MARKERS.application) ? names : [];
    const folders = names.includes(MARKERS.driver)
      ? [owner]
      : executors.map((name) => join(owner, name));
    for (const folder of folders.filter(isWorkersFolder)) chmodSync(folder, 0o700);
  }
}

function mark(folder: string, marker: string): void {
  try {
    writeFileSync(join(folder, marker), '');
  } catch (error) {
    // Without its marker it would never be swept.
    unlessFailing(() => rmdirSync(folder));
    throw error;
  }
}
