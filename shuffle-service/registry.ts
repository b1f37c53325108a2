import { messageOf, UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { isSameKey, type UserKey } from '../common/security/user-secret.js';
import { quoted } from '../spark/shuffle/blocks.js';
import type { ExecutorDirs } from '../spark/shuffle/layout.js';
import type { ExecutorDirectory } from '../spark/shuffle/server-context.js';
import { isGone, type LocalFolders } from './local-folders.js';
import { Owners } from './owners.js';
import type { ExecutorRecord, RegistryStore } from './store/registry-store.js';

const MAX_EXECUTORS = 100_000;
const MAX_DIRS_PER_EXECUTOR = 256;
const ID = /^\P{Cc}{1,200}$/u;

export interface RegistryOptions {
  folders: LocalFolders;
  log: Logger;
  /** Called when an executor's files are no longer to be served. */
  onForget(dirs: ExecutorDirs): void;
  onNewApplication?(): void;
}

/** Which folders hold each executor's files. A record outlives its executor, and ends with its application. */
export class Registry implements ExecutorDirectory {
  executorCount = 0;
  private readonly applications = new Map<string, Map<string, ExecutorRecord>>();
  /** Without it, an application could read another's blocks by registering the same folder. */
  private readonly folderOwners = new Map<string, { applicationId: string; executors: number }>();
  private readonly owners = new Owners();
  private store: RegistryStore | undefined;

  constructor(private readonly options: RegistryOptions) {}

  get applicationCount(): number {
    return this.applications.size;
  }

  get applicationIds(): string[] {
    return [...this.applications.keys()];
  }

  /** Takes up the stored records, and stores all later changes. May be repeated if it fails. */
  async restore(store: RegistryStore): Promise<void> {
    this.store = store;
    const { folders, log } = this.options;
    for (const record of await store.load()) {
      // Its folders were in the scratch folders when it was stored. If they cannot be checked now,
      // assume that they still are.
      const inside = await Promise.all(
        record.localDirs.map((dir) => folders.contains(dir).catch(() => true)),
      );
      if (this.find(record.applicationId, record.executorId)) continue;
      if (inside.every(Boolean)) this.takeUp(record);
      else
        log.warn(
          record,
          'not serving a stored executor: its folders are outside the local folders',
        );
    }
  }

  find(applicationId: string, executorId: string): ExecutorRecord | undefined {
    return this.applications.get(applicationId)?.get(executorId);
  }

  ownerOf(applicationId: string): UserKey | undefined {
    return this.owners.keyOf(applicationId);
  }

  /** Executors of another owner are those of an earlier application with the same id. */
  async declareOwner(applicationId: string, key: UserKey, folders: string[]): Promise<void> {
    const earlier = [...(this.applications.get(applicationId)?.values() ?? [])].filter(
      ({ owner }) => !isSameKey(owner, key),
    );
    this.owners.set(applicationId, key, folders);
    await this.forget(earlier);
  }

  /** `key` is the user's secret that the caller proved, if it did not prove the cluster's. */
  async register(
    applicationId: string,
    executorId: string,
    dirs: ExecutorDirs,
    key?: UserKey,
  ): Promise<void> {
    checkRegistration(applicationId, executorId, dirs);
    const localDirs = await Promise.all(
      dirs.localDirs.map((dir) => this.options.folders.confine(dir)),
    );
    if (key) await this.owners.demandOwnFolders(applicationId, executorId, localDirs);
    const record = {
      owner: this.ownerOf(applicationId),
      applicationId,
      executorId,
      localDirs,
      subDirsPerLocalDir: dirs.subDirsPerLocalDir,
    };
    this.checkRoomFor(record);
    const isNew = !this.applications.has(applicationId);
    this.add(record);
    if (isNew) this.options.onNewApplication?.();
    await this.store?.put(record);
    this.options.log.info({ applicationId, executorId, localDirs }, 'registered an executor');
  }

  /**
   * Safe to repeat. The files go first, so that a crash leaves a record and never files without one.
   * With the name of a worker's scratch folders, only the executors in those go.
   */
  async removeApplication(applicationId: string, scratchName?: string): Promise<void> {
    const { folders, log } = this.options;
    const records = [...(this.applications.get(applicationId)?.values() ?? [])].filter(
      ({ localDirs }) => !scratchName || localDirs.every((dir) => dir.includes(`/${scratchName}/`)),
    );
    if (records.length === (this.applications.get(applicationId)?.size ?? 0))
      this.owners.delete(applicationId);
    if (records.length === 0) return;
    for (const dir of records.flatMap((record) => record.localDirs)) {
      await folders.deleteBlocks(dir).catch((error: unknown) => {
        log.warn({ applicationId }, `could not delete the blocks in ${dir}: ${messageOf(error)}`);
      });
    }
    await this.forget(records);
    log.info({ applicationId, executors: records.length }, 'removed an application');
  }

  /** Forgets executors whose folders were deleted without a word to the service. */
  async sweep(): Promise<void> {
    const stale: ExecutorRecord[] = [];
    for (const executors of this.applications.values()) {
      for (const record of executors.values())
        if ((await Promise.all(record.localDirs.map(isGone))).every(Boolean)) stale.push(record);
    }
    await this.owners.sweep((id) => this.applications.has(id));
    if (stale.length === 0) return;
    await this.forget(stale);
    this.options.log.info({ executors: stale.length }, 'forgot executors whose folders are gone');
  }

  private async forget(records: ExecutorRecord[]): Promise<void> {
    const dropped = records.filter((record) => this.drop(record));
    for (const record of dropped) this.options.onForget(record);
    await this.store?.delete(dropped);
  }

  private checkRoomFor({ applicationId, localDirs }: ExecutorRecord): void {
    if (this.executorCount >= MAX_EXECUTORS)
      throw new UserError(
        `This shuffle service already knows ${MAX_EXECUTORS} executors.`,
        'too-large',
      );
    const taken = localDirs.find(
      (dir) => (this.folderOwners.get(dir)?.applicationId ?? applicationId) !== applicationId,
    );
    if (taken !== undefined)
      throw new UserError(`${quoted(taken)} is registered to another application.`, 'denied');
  }

  /** What a worker has said since the start wins over what was stored. */
  private takeUp(record: ExecutorRecord): void {
    const { applicationId, owner } = record;
    const declared = this.ownerOf(applicationId);
    if (declared && !isSameKey(declared, owner)) return;
    if (owner) this.owners.set(applicationId, owner, []);
    this.add(record);
  }

  private add(record: ExecutorRecord): void {
    const { applicationId, executorId } = record;
    const earlier = this.find(applicationId, executorId);
    if (earlier) this.drop(earlier);
    const executors = this.applications.get(applicationId) ?? new Map<string, ExecutorRecord>();
    this.applications.set(applicationId, executors.set(executorId, record));
    this.executorCount++;
    for (const dir of record.localDirs)
      this.folderOwners.set(dir, {
        applicationId,
        executors: (this.folderOwners.get(dir)?.executors ?? 0) + 1,
      });
  }

  /** False if the record has been replaced or dropped already. */
  private drop(record: ExecutorRecord): boolean {
    const executors = this.applications.get(record.applicationId);
    if (executors?.get(record.executorId) !== record) return false;
    executors.delete(record.executorId);
    if (executors.size === 0) this.applications.delete(record.applicationId);
    this.executorCount--;
    for (const dir of record.localDirs)
      if (--this.folderOwners.get(dir)!.executors === 0) this.folderOwners.delete(dir);
    return true;
  }
}

function checkRegistration(applicationId: string, executorId: string, dirs: ExecutorDirs): void {
  if (!ID.test(applicationId) || !ID.test(executorId))
    throw new UserError(
      'An application or executor id has 1 to 200 characters, none of them a control character.',
    );
  if (dirs.localDirs.length < 1 || dirs.localDirs.length > MAX_DIRS_PER_EXECUTOR)
    throw new UserError(`An executor has 1 to ${MAX_DIRS_PER_EXECUTOR} local folders.`);
  if (dirs.subDirsPerLocalDir < 1)
    throw new UserError('spark.diskStore.subDirectories must be at least 1.');
}
