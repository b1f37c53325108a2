// Holds the shuffle service's LMDB file open while there is work for it. It is a process of its own
// because LMDB maps its files: a slow disk stalls the reader, and damage ends it with a signal.
import { rmdirSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { messageOf } from '../../common/errors.js';

export interface Change {
  key: string;
  /** Absent to delete. */
  value?: Uint8Array;
}

export type StoreRequest =
  { type: 'load' } | { type: 'commit'; changes: Change[] } | { type: 'retire' };
export type StoreReply =
  { entries: Required<Change>[] } | { error: string; isSystemError: boolean };

const { EACCES, EDQUOT, EIO, EMFILE, ENFILE, ENOLCK, ENOSPC, ENOSYS, EROFS } = constants.errno;
/** LMDB gives the system's errors by number. */
const SYSTEM_ERRORS = [EACCES, EDQUOT, EIO, EMFILE, ENFILE, ENOLCK, ENOSPC, ENOSYS, EROFS];

const file = process.argv[2]!;
let opened: RootDatabase<Uint8Array, Buffer> | undefined;

function database(): RootDatabase<Uint8Array, Buffer> {
  return (opened ??= open({
    path: file,
    noSubdir: true,
    encoding: 'binary',
    keyEncoding: 'binary',
    // With overlapping sync, a commit would return before its bytes are on the disk.
    overlappingSync: false,
  }));
}

function load(): Required<Change>[] {
  return Array.from(database().getRange(), ({ key, value }) => ({ key: key.toString(), value }));
}

function commit(changes: Change[]): void {
  database().transactionSync(() => {
    for (const { key, value } of changes) {
      if (value) database().putSync(Buffer.from(key), value);
      else database().removeSync(Buffer.from(key));
    }
  });
}

/** An empty store is deleted, so that an idle service leaves nothing behind and starts without it. */
async function retire(): Promise<void> {
  try {
    const isEmpty = opened?.getKeysCount() === 0;
    await opened?.close();
    if (!isEmpty) return;
    rmSync(file);
    rmSync(`${file}-lock`);
    rmdirSync(dirname(file));
  } finally {
    process.exit();
  }
}

process.on('message', (request: StoreRequest) => {
  if (request.type === 'retire') return void retire();
  try {
    if (request.type === 'commit') commit(request.changes);
    process.send!({ entries: request.type === 'load' ? load() : [] } satisfies StoreReply);
  } catch (error) {
    const isSystemError = SYSTEM_ERRORS.includes((error as { code?: number }).code ?? 0);
    process.send!({ error: messageOf(error), isSystemError } satisfies StoreReply);
  }
});
// A signal to the whole group is for the service, which then retires this process.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
