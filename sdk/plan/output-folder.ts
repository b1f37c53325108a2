import { mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';
import { ATTEMPTS_FOLDER } from './stage-spec.js';

/** A killed attempt may still be adding a file while its folder is removed. */
const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

/** The folders that are being filled, and whether each was made for that. */
const unfinished = new Map<string, boolean>();

/** Leaves the folder complete or as it was found, also if the driver is interrupted meanwhile. */
export async function fillOutputFolder(
  directory: string,
  writeParts: () => Promise<unknown>,
): Promise<void> {
  const created = claim(directory);
  if (unfinished.size === 0) process.on('exit', discardUnfinished);
  unfinished.set(directory, created);
  try {
    await writeParts();
    rmSync(join(directory, ATTEMPTS_FOLDER), REMOVAL);
    writeFileSync(join(directory, '_SUCCESS'), '');
  } catch (error) {
    discard(directory, created);
    throw error;
  } finally {
    unfinished.delete(directory);
    if (unfinished.size === 0) process.off('exit', discardUnfinished);
  }
}

/** Whether it made the folder. Of two jobs that race for one, one fails to make the inner folder. */
function claim(directory: string): boolean {
  try {
    const created = makeFolder(directory);
    if (readdirSync(directory).length > 0) {
      throw new Error('it is not empty. Remove it, or name another folder');
    }
    mkdirSync(join(directory, ATTEMPTS_FOLDER));
    return created;
  } catch (error) {
    throw new UserError(`Cannot write the output to ${directory}: ${messageOf(error)}.`);
  }
}

function discardUnfinished(): void {
  for (const [directory, created] of unfinished) discard(directory, created);
}

function discard(directory: string, created: boolean): void {
  try {
    // The attempts go first, so that none can be committed behind the clean-up.
    rmSync(join(directory, ATTEMPTS_FOLDER), REMOVAL);
    const parts = readdirSync(directory).filter((name) => /^part-\d+$/.test(name));
    for (const name of parts) rmSync(join(directory, name), REMOVAL);
    if (created) rmdirSync(directory);
  } catch {
    // What stopped the writing matters more, and a folder without _SUCCESS is plainly incomplete.
  }
}
