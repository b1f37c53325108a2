import { randomUUID } from 'node:crypto';
import { renameSync } from 'node:fs';
import { readdir, rmdir, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { localRoots } from '../../common/config/local-dirs.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { isOutOfSpace } from '../../common/host-failure.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { makeFolder } from '../../common/make-folder.js';
import { inPinnedFolder } from '../../common/pinned-folder.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import type { Account } from '../accounts/account.js';
import { giveFolder, isWorkersFolder, makePassage } from '../accounts/folders.js';
import { childName } from '../core/child-id.js';
import { brokenWorker } from '../launch/launch-error.js';
import { MAX_DEPTH } from './child-files.js';
import { namesIn, removeTree, unlessFailing } from './files.js';
import { isUsableId } from './work-dir.js';

const RETRY_MS = 60_000;
const MAP_OUTPUT = /^shuffle_.*\.(data|index|checksum(\.\w+)?)$/;
const CACHED_BLOCK = /^rdd_\d+_\d+$/;

/**
 * The worker's scratch folders: ROOT/NAME/APPLICATION/EXECUTOR in each local root. With a folder to
 * itself, an executor can be cleaned up after while others of its application run.
 */
export class Scratch {
  readonly roots: string[];
  private readonly allFolders: string[];
  private fullRoots: string[] = [];
  private retryDueMs = 0;
  /** Ended applications whose files a failing disk has kept. */
  private readonly unremoved = new Set<string>();

  constructor(
    private readonly settings: Settings,
    name: string,
    private readonly log: Logger,
  ) {
    this.roots = localRoots(settings);
    this.allFolders = this.roots.map((root) => join(root, name));
  }

  /** In a root such as /tmp, a child could put a link where one of them is missing. */
  private get folders(): string[] {
    if (!this.settings.get('spark.hearth.worker.runAsUser')) return this.allFolders;
    return this.allFolders.filter((folder) => unlessFailing(() => isWorkersFolder(folder)));
  }

  /** Those on a disk that cannot be read are left out, and their files are left alone. */
  applicationIds(): string[] {
    return [...new Set(this.folders.flatMap((folder) => this.namesIn(folder)))].filter(isUsableId);
  }

  /** New executors get no folder in these roots while another has room. */
  avoid(fullRoots: string[]): void {
    this.fullRoots = fullRoots.length < this.roots.length ? fullRoots : [];
  }

  /** Also before the child's launch. */
  foldersOf(id: ChildId): string[] {
    // Made now, so that no child can take the name first. `create` tells of a failure.
    if (this.settings.get('spark.hearth.worker.runAsUser'))
      for (const folder of this.allFolders) unlessFailing(() => makePassage(folder));
    return this.pathsOf(childName(id));
  }

  /** As in Spark, a failed disk is passed over while another works. */
  create(id: ChildId, account?: Account): string[] {
    const failures: string[] = [];
    this.unremoved.delete(id.ownerId);
    const paths = this.allFolders.map((folder) => join(folder, childName(id)));
    const created = paths.filter((path, index) => {
      if (this.fullRoots.includes(this.roots[index]!)) return false;
      try {
        if (account) {
          makePassage(this.allFolders[index]!);
          makePassage(dirname(path));
          giveFolder(path, account);
        } else makeFolder(path, 0o700);
        return true;
      } catch (error) {
        failures.push(messageOf(error));
        return false;
      }
    });
    const problem = `Cannot make a scratch folder: ${failures.join('; ')}. Check the disks in SPARK_LOCAL_DIRS or spark.local.dir.`;
    if (created.length === 0) throw brokenWorker(problem);
    if (failures.length > 0) this.log.warn(problem);
    return created;
  }

  /** Cleans up after an executor. True if it left blocks that a shuffle service can serve. */
  async settle(id: ChildId): Promise<boolean> {
    const clean = this.settings.get('spark.storage.cleanupFilesAfterExecutorExit');
    const keepsCache = this.settings.get('spark.shuffle.service.fetch.rdd.enabled');
    const isBlock = (name: string): boolean =>
      MAP_OUTPUT.test(name) || (keepsCache && CACHED_BLOCK.test(name));
    if (!isUsableId(id.ownerId)) return false;
    const found = await Promise.all(
      this.pathsOf(childName(id)).map((path) => holdsBlocks(path, isBlock, clean)),
    );
    return found.includes(true);
  }

  async removeApplication(applicationId: string): Promise<void> {
    if (!isUsableId(applicationId)) return;
    this.unremoved.delete(applicationId);
    // One that could not be looked at is left out, and is tried again.
    if (
      this.allFolders.some((folder) => unlessFailing(() => isWorkersFolder(folder)) === undefined)
    )
      this.unremoved.add(applicationId);
    for (const folder of this.folders) {
      // Moved aside first, as an application of the same id may start while the files are going.
      const trash = join(folder, `.removed-${randomUUID()}`);
      try {
        renameSync(join(folder, applicationId), trash);
      } catch (error) {
        if (!meansAbsent(error)) this.unremoved.add(applicationId);
        // A full disk may refuse even the new name, and only this can make room on it.
        if (isOutOfSpace(error)) await removeTree(join(folder, applicationId), this.log);
      }
    }
    await this.emptyTrash();
  }

  async retryRemovals(): Promise<void> {
    if (performance.now() < this.retryDueMs) return;
    this.retryDueMs = performance.now() + RETRY_MS;
    for (const applicationId of [...this.unremoved])
      if (this.unremoved.has(applicationId)) await this.removeApplication(applicationId);
  }

  async emptyTrash(): Promise<void> {
    const trash = this.folders.flatMap((folder) =>
      this.namesIn(folder).flatMap((name) => (isUsableId(name) ? [] : [join(folder, name)])),
    );
    await this.remove(trash);
  }

  removeAll(): Promise<void> {
    return this.remove(this.folders);
  }

  private namesIn(folder: string): string[] {
    try {
      return namesIn(folder);
    } catch (error) {
      this.log.warn(`could not read a scratch folder: ${messageOf(error)}`);
      return [];
    }
  }

  private pathsOf(name: string): string[] {
    return this.folders.map((folder) => join(folder, name));
  }

  private async remove(paths: string[]): Promise<void> {
    for (const path of paths) await removeTree(path, this.log);
  }
}

/** The application's whole folder may be going at the same time. What is unreadable may hold some. */
async function holdsBlocks(
  folder: string,
  isBlock: (name: string) => boolean,
  clean: boolean,
  depth = 0,
): Promise<boolean> {
  if (depth > MAX_DEPTH) return false;
  let found = false;
  await inPinnedFolder(folder, async (pinned) => {
    for (const entry of await readdir(pinned, { withFileTypes: true })) {
      const path = join(pinned, entry.name);
      if (entry.isDirectory())
        found = (await holdsBlocks(path, isBlock, clean, depth + 1)) || found;
      else if (isBlock(entry.name)) found = true;
      else if (clean) await unlink(path).catch(() => {});
      if (found && !clean) break;
    }
  }).catch((error: unknown) => (found = !meansAbsent(error)));
  if (clean && !found) await rmdir(folder).catch(() => {});
  return found;
}
