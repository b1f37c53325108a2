import { execFile } from 'node:child_process';
import { closeSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { localPath } from '../../../common/config/local-path.js';
import { messageOf, UserError } from '../../../common/errors.js';
import { tryLock } from '../../../common/file-lock.js';
import { isFaultSignal } from '../../../common/lmdb/fault-signals.js';
import { recoveryFolderWarning } from '../../../common/lmdb/network-folders.js';
import type { Logger } from '../../../common/log.js';
import { makeFolder } from '../../../common/make-folder.js';
import { entryPath } from '../../../common/package.js';
import type { Candidate, RecordChange, RecoveryBackend } from '../recovery-backend.js';
import { nextEpoch, termOver } from '../terms.js';
import type { Database } from './database.js';
import type { Refusal } from './prepare-store.entry.js';

const NEARLY_FULL_BYTES = 64 * 1024;
const DAMAGE = /MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)|checksum|header is missing/;
const FULL = /No space left|ENOSPC|quota|EDQUOT/i;
const PREPARE_TIMEOUT_MS = 600_000;

/** The store has a folder of its own, beside whatever Spark left in the directory. */
export async function openLocalBackend(directory: string, log: Logger): Promise<RecoveryBackend> {
  const folder = join(localPath(directory, 'spark.deploy.recoveryDirectory'), 'hearth');
  const file = join(folder, 'state.mdb');
  const warning = recoveryFolderWarning(folder);
  if (warning) log.warn(warning);
  const lock = lockFolder(folder);
  let database: Database | undefined;
  try {
    const [{ Database }] = await Promise.all([import('./database.js'), prepare(folder, file)]);
    database = new Database(file);
    return new LocalBackend(database, folder, lock, async () => {
      await prepare(folder, file);
      return new Database(file);
    });
  } catch (error) {
    await database?.close();
    closeSync(lock);
    throw error;
  }
}

interface PendingWrite {
  changes: RecordChange[];
  resolve(): void;
  reject(error: unknown): void;
}

class LocalBackend implements RecoveryBackend {
  readonly durable = true;
  private readonly epoch: number;
  private readonly pending: PendingWrite[] = [];
  private url: string | undefined;
  private closed = false;
  /** The failure after which the database must be opened anew. */
  private givenUpFor: UserError | undefined;
  private reopening: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private database: Database,
    private readonly folder: string,
    private readonly lock: number,
    private readonly openAgain: () => Promise<Database>,
  ) {
    this.epoch = nextEpoch(database.header().epoch);
    this.commit([]);
  }

  campaign(candidate: Candidate): void {
    this.url = candidate.url;
    candidate.elected({
      epoch: this.epoch,
      load: async (prefix) => {
        if (this.closed) return Promise.reject(termOver());
        await this.flushOnceUsable();
        if (this.givenUpFor && !this.closed) await this.reopen();
        if (this.closed) return Promise.reject(termOver());
        return new Map(this.database.records(prefix));
      },
      write: (changes) =>
        new Promise((resolve, reject) => {
          if (this.closed) throw termOver();
          if (this.pending.push({ changes, resolve, reject }) === 1)
            setImmediate(() => void this.flushOnceUsable());
        }),
    });
  }

  leaderUrl(): string | undefined {
    return this.url;
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.flush();
    await this.reopening?.catch(() => {});
    await this.closeDatabase();
    closeSync(this.lock);
  }

  private reopen(): Promise<void> {
    const attempt = async (): Promise<void> => {
      try {
        await this.closeDatabase();
        this.database = await this.openAgain();
        this.closing = this.givenUpFor = undefined;
      } catch (error) {
        throw new UserError(messageOf(error), 'unavailable', { cause: error });
      }
    };
    return (this.reopening ??= attempt().finally(() => (this.reopening = undefined)));
  }

  private closeDatabase(): Promise<void> {
    return (this.closing ??= this.database.close());
  }

  /** The write that failed may have been an upload's, after which nobody loads the state again. */
  private async flushOnceUsable(): Promise<void> {
    // If it cannot be opened, the writes fail as the last one did.
    if (this.givenUpFor && !this.closed) await this.reopen().catch(() => {});
    this.flush();
  }

  /** The writes of one turn of the event loop share one commit. */
  private flush(writes = this.pending.splice(0)): void {
    if (writes.length === 0) return;
    try {
      this.commit(writes.flatMap(({ changes }) => changes));
      for (const write of writes) write.resolve();
    } catch (error) {
      if (writes.length === 1) writes[0]!.reject(error);
      // A small write may fit where its large neighbour does not.
      else for (const write of writes) this.flush([write]);
    }
  }

  private commit(changes: RecordChange[]): void {
    if (this.givenUpFor) throw this.givenUpFor;
    try {
      this.database.commit(this.epoch, changes);
    } catch (error) {
      const cause = messageOf(error);
      if (DAMAGE.test(cause) && !isFull(this.folder)) throw damaged(this.folder, cause);
      const failure = cannotUse(this.folder, cause);
      if (this.database.hasGivenUp()) this.givenUpFor = failure;
      throw failure;
    }
  }
}

function lockFolder(folder: string): number {
  let lock: number | undefined;
  try {
    makeFolder(folder, 0o700);
    lock = tryLock(join(folder, 'master.lock'));
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `The recovery store in ${folder} cannot be opened: ${messageOf(error)}. Set spark.deploy.recoveryDirectory to a folder that this user can write.`,
    );
  }
  if (lock !== undefined) return lock;
  throw new UserError(
    `The recovery store in ${folder} is locked by another master. Stop that one, or use spark.deploy.recoveryMode=ZOOKEEPER to run a standby.`,
  );
}

function prepare(folder: string, file: string): Promise<void> {
  const words = [entryPath('prepare-store'), file];
  const options = { timeout: PREPARE_TIMEOUT_MS, env: { ...process.env, NODE_OPTIONS: '' } };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, words, options, (error, stdout) => {
      if (!error) return resolve();
      const printed = /^\{.*\}$/m.exec(stdout)?.[0];
      const refusal = printed === undefined ? undefined : (JSON.parse(printed) as Refusal);
      const cause =
        refusal?.message ?? (error.signal ? `reading it ended in ${error.signal}` : error.message);
      const isDamage = refusal ? refusal.kind === 'damage' : isFaultSignal(error.signal);
      if (refusal?.kind === 'explained') reject(new UserError(cause));
      // A full disk ends the writer of a mapped file with a signal too.
      else if (isDamage && (refusal || !isFull(folder))) reject(damaged(folder, cause));
      else reject(cannotUse(folder, cause));
    });
  });
}

function isFull(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < NEARLY_FULL_BYTES;
  } catch {
    return false;
  }
}

function cannotUse(folder: string, cause: string): UserError {
  return new UserError(
    FULL.test(cause) || isFull(folder)
      ? `The recovery store in ${folder} cannot be written (${cause}); its disk may be full. What it holds is safe. Free some space there and try again.`
      : `The recovery store in ${folder} cannot be used (${cause}). What it holds is unchanged. Check its disk, its permissions and the limit on open files, and try again.`,
    'too-large',
  );
}

function damaged(folder: string, cause: string): UserError {
  return new UserError(
    `The recovery store in ${folder} is damaged: ${cause}. It has been left as it is. Restore the folder from a backup, or move it away to start without the stored applications and drivers. Running work is left alone either way.`,
  );
}
