// Creates or verifies a local store, and prints a Refusal if it cannot. It is a process of its own
// because LMDB maps its files: damage or a full disk ends the reader with a signal, not an error.
import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, UserError } from '../../../common/errors.js';
import { metaPageFlaw } from '../../../common/lmdb/meta-pages.js';
import { Database } from './database.js';

export interface Refusal {
  message: string;
  /** `explained` if the message names its own remedy; `system` if a system call failed. */
  kind: 'explained' | 'system' | 'damage';
}

/** Under another name first, so that a file with the real name is always a whole store. */
async function create(file: string): Promise<void> {
  const draft = `${file}.new`;
  rmSync(draft, { force: true });
  const database = new Database(draft);
  database.initialize();
  await database.close();
  rmSync(`${draft}-lock`);
  renameSync(draft, file);
  for (const folder of [dirname(file), dirname(dirname(file))]) {
    const descriptor = openSync(folder, 'r');
    fsyncSync(descriptor);
    closeSync(descriptor);
  }
}

/** Throws if it cannot tell, or a new store would take the place of one that is there. */
function isAbsent(file: string): boolean {
  return statSync(file, { throwIfNoEntry: false }) === undefined;
}

function kindOf(error: unknown): Refusal['kind'] {
  if (error instanceof UserError) return 'explained';
  // Node names an errno, and LMDB gives its number. LMDB's own codes are negative.
  const { code } = error as { code?: unknown };
  return /^(E[A-Z]+|[1-9]\d*)$/.test(String(code)) ? 'system' : 'damage';
}

async function prepare(file: string): Promise<void> {
  if (isAbsent(file)) {
    // LMDB makes its lock file only beside a store that it has opened.
    if (!isAbsent(`${file}-lock`)) throw new Error('its file, state.mdb, is gone');
    await create(file);
  }
  if (statSync(file).size === 0) throw new Error('its file is empty');
  const flaw = metaPageFlaw(file);
  if (flaw) throw new Error(flaw);
  const database = new Database(file);
  database.verify();
  await database.close();
}

try {
  await prepare(process.argv[2]!);
} catch (error) {
  const refusal: Refusal = { message: messageOf(error), kind: kindOf(error) };
  console.log(JSON.stringify(refusal));
  process.exitCode = 1;
}
