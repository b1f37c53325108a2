// A spare has a working folder and a state folder, as a child has. A process keeps its working
// folder through a rename, which is how a spare comes to be in its executor's.
import { lstatSync, renameSync, rmdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isPresent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { makeFolder } from '../../common/make-folder.js';
import type { Account } from '../accounts/account.js';
import { giveFolder, makePassage } from '../accounts/folders.js';
import { MARK_VARIABLE } from '../children/keeper-script.js';
import { killMarked } from '../children/processes.js';
import { accountOf } from '../disk/child-files.js';
import { namesIn, removeTree, unlessFailing } from '../disk/files.js';

export interface Folders {
  folder: string;
  stateFolder: string;
}

export interface Roots {
  workDir: string;
  state: { path: string };
  log: Logger;
}

export function foldersOf(mark: string, { workDir, state }: Roots): Folders {
  return {
    folder: join(workDir, '.hearth-spares', mark),
    stateFolder: join(state.path, 'spares', mark),
  };
}

export function createFolders(
  { folder, stateFolder }: Folders,
  files: Record<string, Buffer | string>,
  account: Account | undefined,
): void {
  // First, as it is by this one that a later worker finds the other.
  makeFolder(stateFolder, 0o700);
  if (account) makePassage(dirname(folder));
  makeFolder(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  if (account) giveFolder(folder, account);
}

/**
 * Puts the spare's working folder in the place of the child's, and its keeper's files among the
 * child's. The keeper knows only the old paths, so links stay there.
 */
export function moveFolders(spare: Folders, child: Folders): void {
  const planned = namesIn(child.folder);
  try {
    moveEntries(planned, child.folder, spare.folder);
    renameSync(spare.folder, child.folder);
  } catch (error) {
    const moved = namesIn(spare.folder).filter((name) => planned.includes(name));
    moveEntries(moved, spare.folder, child.folder);
    throw error;
  }
  symlinkSync(child.folder, spare.folder);
  moveEntries(namesIn(spare.stateFolder), spare.stateFolder, child.stateFolder);
  rmdirSync(spare.stateFolder);
  symlinkSync(child.stateFolder, spare.stateFolder);
}

/** Of a spare that was handed over, this removes only the links. */
export async function removeFolders({ folder, stateFolder }: Folders, log: Logger): Promise<void> {
  await removeTree(folder, log);
  await removeTree(stateFolder, log);
}

/** Ends an earlier worker's spares, and removes the links of executors that have since ended. */
export async function removeLeftovers(roots: Roots): Promise<void> {
  for (const mark of namesIn(join(roots.state.path, 'spares'))) {
    const folders = foldersOf(mark, roots);
    const wasHandedOver = lstatSync(folders.stateFolder).isSymbolicLink();
    if (wasHandedOver && isPresent(`${folders.stateFolder}/`)) continue;
    const account = unlessFailing(() => accountOf(folders.folder));
    // It ends with its worker, unless it is frozen.
    if (!wasHandedOver) killMarked(`${MARK_VARIABLE}=${mark}`, account);
    await removeFolders(folders, roots.log);
  }
}

function moveEntries(names: string[], from: string, to: string): void {
  for (const name of names) renameSync(join(from, name), join(to, name));
}
