import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../../common/errors.js';
import { makeFolder } from '../../common/make-folder.js';

/** Where tasks write, and where they move a file that is committed. */
export interface OutputPlaces {
  readonly attemptsFolder: string;
  readonly directory: string;
}

interface Claim {
  /** Whether the folder was made for this. */
  readonly created: boolean;
  readonly overwrites: boolean;
}

const WORK_FOLDER = '_temporary';
const SUCCESS = '_SUCCESS';
const PART = /^part-\d+$/;
/** What Hearth or Spark leaves in an output folder. Nothing else is ever removed. */
const OUTPUT_FILE = /^(\.?(part-\d+.*|_SUCCESS(\.crc)?)|_temporary|\.DS_Store)$/;
/** A killed attempt may still be adding a file while its folder is removed. */
const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

/** The folders that are being filled. */
const unfinished = new Map<string, Claim>();

/** Leaves the folder complete or as it was found, also if the driver is interrupted meanwhile. */
export async function fillOutputFolder(
  directory: string,
  overwrites: boolean,
  writeParts: (places: OutputPlaces) => Promise<unknown>,
): Promise<void> {
  const claim = claimFolder(directory, overwrites);
  if (unfinished.size === 0) process.on('exit', discardUnfinished);
  unfinished.set(directory, claim);
  const work = join(directory, WORK_FOLDER);
  try {
    try {
      const parts = overwrites ? join(work, 'new') : directory;
      await writeParts({ attemptsFolder: work, directory: parts });
    } catch (error) {
      discard(directory, claim);
      throw error;
    }
    finish(directory, claim);
  } finally {
    unfinished.delete(directory);
    if (unfinished.size === 0) process.off('exit', discardUnfinished);
  }
}

/** Of two jobs that race for one folder, one fails to make the inner folder. */
function claimFolder(directory: string, overwrites: boolean): Claim {
  const work = join(directory, WORK_FOLDER);
  try {
    const created = makeFolder(directory);
    const names = readdirSync(directory);
    if (!overwrites && names.length > 0)
      throw new Error('it is not empty. Pass { overwrite: true }, or name another folder');
    const foreign = names.find((name) => !OUTPUT_FILE.test(name));
    if (foreign !== undefined) {
      throw new Error(
        `it holds ${foreign}, which is no job's output and is never overwritten. Move that away, or name another folder`,
      );
    }
    if (existsSync(work))
      throw new Error(`another job is writing there, or was killed. If it was, remove ${work}`);
    mkdirSync(work);
    if (overwrites) mkdirSync(join(work, 'new'));
    return { created, overwrites };
  } catch (error) {
    throw new UserError(`Cannot write the output to ${directory}: ${messageOf(error)}.`);
  }
}

function finish(directory: string, claim: Claim): void {
  const work = join(directory, WORK_FOLDER);
  const moves: [from: string, to: string][] = [];
  const move = (names: string[], from: string, to: string): void => {
    for (const name of names) {
      renameSync(join(from, name), join(to, name));
      moves.push([join(from, name), join(to, name)]);
    }
  };
  try {
    if (claim.overwrites) {
      // While old and new files mix, the folder has no _SUCCESS.
      const old = readdirSync(directory).filter((name) => OUTPUT_FILE.test(name));
      const others = old.filter((name) => name !== WORK_FOLDER && name !== SUCCESS);
      const aside = mkdtempSync(join(work, 'old-'));
      move([...old.filter((name) => name === SUCCESS), ...others], directory, aside);
      move(readdirSync(join(work, 'new')), join(work, 'new'), directory);
    }
    writeFileSync(join(directory, SUCCESS), '');
  } catch (error) {
    for (const [from, to] of moves.reverse()) renameSync(to, from);
    discard(directory, claim);
    throw new UserError(`Cannot write the output to ${directory}: ${messageOf(error)}.`);
  }
  rmSync(work, REMOVAL);
}

function discardUnfinished(): void {
  for (const [directory, claim] of unfinished) discard(directory, claim);
}

function discard(directory: string, { created, overwrites }: Claim): void {
  try {
    // The attempts go first, so that none can be committed behind the clean-up.
    rmSync(join(directory, WORK_FOLDER), REMOVAL);
    const parts = overwrites ? [] : readdirSync(directory).filter((name) => PART.test(name));
    for (const name of parts) rmSync(join(directory, name), REMOVAL);
    if (created) rmdirSync(directory);
  } catch {
    // What stopped the writing matters more, and a folder without _SUCCESS is plainly incomplete.
  }
}
