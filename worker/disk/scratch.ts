import { randomUUID } from 'node:crypto';
import { renameSync } from 'node:fs';
import { readdir, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { localRoots } from '../../common/config/local-dirs.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { makeFolder } from '../../common/make-folder.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { childName } from '../core/child-id.js';
import { brokenWorker } from '../launch/launch-error.js';
import { namesIn, removeTree } from './files.js';
import { isUsableId } from './work-dir.js';

const MAP_OUTPUT = /^shuffle_.*\.(data|index|checksum(\.\w+)?)$/;
const CACHED_BLOCK = /^rdd_\d+_\d+$/;

/**
 * The worker's scratch folders: ROOT/NAME/APPLICATION/EXECUTOR in each local root. With a folder to
 * itself, an executor can be cleaned up after while others of its application run.
 */
export class Scratch {
  private readonly folders: string[];

  constructor(
    private readonly settings: Settings,
    name: string,
    private readonly log: Logger,
  ) {
    this.folders = localRoots(settings).map((root) => join(root, name));
  }

  applicationIds(): string[] {
    return [...new Set(this.folders.flatMap(namesIn))].filter(isUsableId);
  }

  /** As in Spark, a failed disk is passed over while another works. */
  create(id: ChildId): string[] {
    const failures: string[] = [];
    const created = this.pathsOf(childName(id)).filter((path) => {
      try {
        makeFolder(path, 0o700);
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
    for (const folder of this.folders) {
      // Moved aside first, as an application of the same id may start while the files are going.
      const trash = join(folder, `.removed-${randomUUID()}`);
      try {
        renameSync(join(folder, applicationId), trash);
      } catch {
        // It has nothing on this disk.
      }
    }
    await this.emptyTrash();
  }

  async emptyTrash(): Promise<void> {
    const trash = this.folders.flatMap((folder) =>
      namesIn(folder).flatMap((name) => (isUsableId(name) ? [] : [join(folder, name)])),
    );
    await this.remove(trash);
  }

  removeAll(): Promise<void> {
    return this.remove(this.folders);
  }

  private pathsOf(name: string): string[] {
    return this.folders.map((folder) => join(folder, name));
  }

  private async remove(paths: string[]): Promise<void> {
    for (const path of paths) await removeTree(path, this.log);
  }
}

/** Errors are passed over, as the application's whole folder may be going at the same time. */
async function holdsBlocks(
  folder: string,
  isBlock: (name: string) => boolean,
  clean: boolean,
): Promise<boolean> {
  let found = false;
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) found = (await holdsBlocks(path, isBlock, clean)) || found;
    else if (isBlock(entry.name)) found = true;
    else if (clean) await rm(path, { force: true }).catch(() => {});
    if (found && !clean) break;
  }
  if (clean && !found) await rmdir(folder).catch(() => {});
  return found;
}
