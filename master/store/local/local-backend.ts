import { execFile } from 'node:child_process';
import { closeSync, existsSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { localPath } from '../../../common/config/local-path.js';
import { messageOf, UserError } from '../../../common/errors.js';
import { tryLock } from '../../../common/file-lock.js';
import { makeFolder } from '../../../common/make-folder.js';
import { entryPath } from '../../../common/package.js';
import type { Candidate, RecordChange, RecoveryBackend } from '../recovery-backend.js';
import { nextEpoch, termOver } from '../terms.js';
import type { Database } from './database.js';
import type { Refusal } from './prepare-store.entry.js';

const NEARLY_FULL_BYTES = 64 * 1024;
const PREPARE_TIMEOUT_MS = 600_000;

/** The store has a folder of its own, beside whatever Spark left in the directory. */
export async function openLocalBackend(directory: string): Promise<RecoveryBackend> {
  const folder = join(localPath(directory, 'spark.deploy.recoveryDirectory'), 'hearth');
  const file = join(folder, 'state.mdb');
  const lock = lockFolder(folder);
  let database: Database | undefined;
  try {
    const [{ Database }] = await Promise.all([import('./database.js'), prepare(folder, file)]);
    database = new Database(file);
    return new LocalBackend(database, folder, lock);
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

  constructor(
    private readonly database: Database,
    private readonly folder: string,
    private readonly lock: number,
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
        this.flush();
        return new Map(this.database.records(prefix));
      },
      write: (changes) =>
        new Promise((resolve, reject) => {
          if (this.closed) throw termOver();
          if (this.pending.push({ changes, resolve, reject }) === 1)
            setImmediate(() => this.flush());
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
    await this.database.close();
    closeSync(this.lock);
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
    try {
      this.database.commit(this.epoch, changes);
    } catch (error) {
      throw cannotWrite(this.folder, messageOf(error));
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
      if (refusal?.complete) reject(new UserError(cause));
      else if (!existsSync(file) || isFull(folder)) reject(cannotWrite(folder, cause));
      else reject(damaged(folder, cause));
    });
  });
}

function isFull(folder: string): boolean {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize < NEARLY_FULL_BYTES;
}

function cannotWrite(folder: string, cause: string): UserError {
  return new UserError(
    `The recovery store in ${folder} cannot be written (${cause}); its disk may be full. What it holds is safe. Free some space there and try again.`,
    'too-large',
  );
}

function damaged(folder: string, cause: string): UserError {
  return new UserError(
    `The recovery store in ${folder} is damaged or unreadable: ${cause}. It has been left as it is. Restore the folder from a backup, or move it away to start without the stored applications and drivers.`,
  );
}
