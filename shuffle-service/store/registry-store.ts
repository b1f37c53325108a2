import { createReadStream } from 'node:fs';
import { lstat, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { finished } from 'node:stream/promises';
import { messageOf, UserError } from '../../common/errors.js';
import { metaPageFlaw } from '../../common/lmdb/meta-pages.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { makeFolder } from '../../common/make-folder.js';
import { ShuffleExecutorRecord } from '../../proto/gen/hearth/v1/shuffle_store.js';
import type { Change, StoreRequest } from './shuffle-store.entry.js';
import { StoreFault, StoreProcess } from './store-process.js';

export type ExecutorRecord = Omit<ShuffleExecutorRecord, 'formatVersion'>;

const FORMAT_VERSION = 1;
const IDLE_MS = 30_000;
export const RETRY_MS = 5000;

/** The store could not be looked at, which says nothing about what it holds. */
export class StoreUnreadable extends Error {}

/** The registered executors on disk, in the first local folder that has them or can take them. */
export class RegistryStore {
  private file: string | undefined;
  private process: StoreProcess | undefined;
  private idleTimer: NodeJS.Timeout | undefined;
  private lastTask: Promise<unknown> = Promise.resolve();
  private nextCommit: { changes: Change[]; done: Promise<void> } | undefined;
  /** Changes that the disk has refused, by key. They go with the next commit. */
  private readonly unsaved = new Map<string, Change>();
  private retryTimer: NodeJS.Timeout | undefined;
  private readonly candidates: string[];

  constructor(
    roots: readonly string[],
    port: number,
    private readonly log: Logger,
  ) {
    // The temporary folder is shared between users, and between services on different ports.
    const folder = `hearth-shuffle-${process.getuid?.() ?? 0}-${port}`;
    this.candidates = roots.map((root) => join(root, folder, 'registry.mdb'));
  }

  /** A damaged store is set aside: map output can be recomputed, but a host without a service is useless. */
  async load(): Promise<ExecutorRecord[]> {
    const file = await this.findExisting();
    if (file === undefined) return [];
    this.file = file;
    try {
      const entries = await this.inTurn(() => this.ask({ type: 'load' }));
      const flaw = metaPageFlaw(file);
      // What is left still serves, so it is not set aside.
      if (flaw)
        this.log.error(
          `${file} is damaged: ${flaw}. The executors that registered last may have lost their map output on this host.`,
        );
      return entries.map((entry) => decodeRecord(entry, file));
    } catch (error) {
      if (error instanceof UserError) throw error;
      if (!(error instanceof StoreFault)) throw unreadable(file, error);
      await this.setAside(file, error).catch((failure: unknown) => {
        throw unreadable(file, failure);
      });
      return [];
    } finally {
      await this.retire();
    }
  }

  /** On the disk when this resolves, unless the disk refuses it: then it is tried again. */
  put(record: ExecutorRecord): Promise<void> {
    const value = ShuffleExecutorRecord.encode({
      ...record,
      formatVersion: FORMAT_VERSION,
    }).finish();
    return this.commit([{ key: keyOf(record), value }]);
  }

  delete(records: readonly ExecutorRecord[]): Promise<void> {
    return this.commit(records.map((record) => ({ key: keyOf(record) })));
  }

  async close(): Promise<void> {
    await this.commit([]);
    await this.retire();
    clearTimeout(this.retryTimer);
  }

  /** LMDB can fail in the same way on a file that it may not open as on a damaged one. */
  private async setAside(file: string, fault: StoreFault): Promise<void> {
    await (await open(`${file}-lock`, 'a', 0o600)).close();
    await finished(createReadStream(file, { flags: 'r+' }).resume());
    await rename(file, `${file}.damaged`);
    await this.retire();
    await rm(`${file}-lock`, { force: true });
    this.log.error(
      `${file} is damaged (${fault.message}) and was renamed to ${file}.damaged. Applications that were running have lost their map output on this host.`,
    );
  }

  /** Ends the store's process; a later write starts another. */
  private retire(): Promise<void> {
    return this.inTurn(() => this.endProcess());
  }

  private async endProcess(): Promise<void> {
    clearTimeout(this.idleTimer);
    await this.process?.retire();
    this.process = undefined;
  }

  /** Changes that arrive during one commit share the next. */
  private commit(changes: Change[]): Promise<void> {
    if (changes.length === 0 && this.unsaved.size === 0) return Promise.resolve();
    this.nextCommit ??= { changes: [], done: this.inTurn(() => this.writeNextCommit()) };
    for (const change of changes) this.nextCommit.changes.push(change);
    return this.nextCommit.done;
  }

  /** An executor is served though its record cannot be written, as only a restart needs that. */
  private async writeNextCommit(): Promise<void> {
    const wasFailing = this.unsaved.size > 0;
    for (const change of this.nextCommit!.changes) this.unsaved.set(change.key, change);
    this.nextCommit = undefined;
    clearTimeout(this.retryTimer);
    if (this.unsaved.size === 0) return;
    try {
      await this.ask({ type: 'commit', changes: [...this.unsaved.values()] });
      this.unsaved.clear();
      if (wasFailing) this.log.info(`${this.file} is up to date again`);
    } catch (error) {
      if (!wasFailing)
        this.log.error(
          `The shuffle service cannot write ${this.file ?? this.candidates[0]}: ${messageOf(error)}. Until it can, a restart forgets the newest executors. Check that disk.`,
        );
      // After some failures LMDB refuses every write until the file is opened anew.
      await this.endProcess();
      this.retryTimer = setTimeout(() => void this.commit([]), RETRY_MS).unref();
    }
  }

  private async ask(request: StoreRequest): Promise<Required<Change>[]> {
    if (!this.process?.isRunning) this.process = new StoreProcess(await this.prepareFolder());
    clearTimeout(this.idleTimer);
    this.idleTimer = setTimeout(() => void this.retire(), IDLE_MS).unref();
    return this.process.ask(request);
  }

  private inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.lastTask.then(task);
    this.lastTask = result.catch(() => {});
    return result;
  }

  private async findExisting(): Promise<string | undefined> {
    let failure: StoreUnreadable | undefined;
    for (const file of this.candidates) {
      try {
        if ((await isPrivateFolder(dirname(file))) && (await lstat(file))) return file;
      } catch (error) {
        if (!meansAbsent(error)) failure ??= unreadable(file, error);
      }
    }
    if (failure) throw failure;
    return undefined;
  }

  private async prepareFolder(): Promise<string> {
    let failure: unknown;
    for (const file of this.file ? [this.file] : this.candidates) {
      try {
        makeFolder(dirname(file), 0o700);
        if (await isPrivateFolder(dirname(file))) return (this.file = file);
        failure ??= new Error('its folder is a link, or another user can write there');
      } catch (error) {
        failure ??= error;
      }
    }
    throw failure;
  }
}

function unreadable(file: string, cause: unknown): StoreUnreadable {
  return new StoreUnreadable(`cannot read ${file}: ${messageOf(cause)}`);
}

async function isPrivateFolder(folder: string): Promise<boolean> {
  const stats = await lstat(folder);
  return stats.isDirectory() && stats.uid === process.getuid?.() && (stats.mode & 0o002) === 0;
}

function keyOf({ applicationId, executorId }: ExecutorRecord): string {
  return `${applicationId}\0${executorId}`;
}

function decodeRecord({ key, value }: Required<Change>, file: string): ExecutorRecord {
  let decoded: ShuffleExecutorRecord;
  try {
    decoded = ShuffleExecutorRecord.decode(value);
  } catch (error) {
    throw new StoreFault(messageOf(error));
  }
  const { formatVersion, ...record } = decoded;
  if (formatVersion > FORMAT_VERSION)
    throw new UserError(
      `${file} has format ${formatVersion}, and this Hearth reads up to ${FORMAT_VERSION}. Run the newer Hearth, or delete the file to forget the executors in it.`,
    );
  if (keyOf(record) !== key || record.localDirs.length === 0 || record.subDirsPerLocalDir === 0)
    throw new StoreFault('a record does not fit its key');
  return record;
}
