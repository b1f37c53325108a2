import { randomUUID } from 'node:crypto';
import { renameSync } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { isOutOfSpace } from '../../common/host-failure.js';
import { isPresent, meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { inPinnedFolder } from '../../common/pinned-folder.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { childName } from '../core/child-id.js';
import { recordedChildren } from '../state/state-folder.js';
import { MAX_DEPTH } from './child-files.js';
import { namesIn, removeTree, unlessFailing } from './files.js';
import { givenDriverMarker, isUsableId, MARKERS } from './work-dir.js';

export interface Measured {
  sizeBytes: number;
  inodes: number;
  changedAtMs: number;
}

/** A folder of the work dir: an application's, a driver's, or one executor's. */
export interface EndedFolder extends Measured {
  name: string;
  /** The working folders in it, or its own name if it is one. */
  children: string[];
}

const BLOCK_BYTES = 512;
const TRASH_PREFIX = '.hearth-removed-';

/** What ended children have left in the work dir: only folders that a worker made, and no link. */
export class EndedFolders {
  constructor(
    readonly workDir: string,
    private readonly settings: Settings,
    private readonly log: Logger,
    private readonly running: () => ChildId[],
  ) {}

  /** Oldest first. A folder that cannot be read is left out, as its age is not known. */
  async list(): Promise<EndedFolder[]> {
    const inUse = this.inUse();
    const folders: EndedFolder[] = [];
    for (const entry of await readdir(this.workDir, { withFileTypes: true })) {
      if (!entry.isDirectory()) continue;
      if (entry.name.startsWith(TRASH_PREFIX))
        await removeTree(join(this.workDir, entry.name), this.log);
      for (const folder of unlessFailing(() => this.unusedOf(entry.name, inUse)) ?? []) {
        const measured = await measure(join(this.workDir, folder.name)).catch(() => undefined);
        if (measured) folders.push({ ...folder, ...measured });
      }
    }
    return folders.sort((a, b) => a.changedAtMs - b.changedAtMs);
  }

  /** Removes `name` or the entry `inner` in it, unless a child has been launched there meanwhile. */
  async remove(name: string, because: 'age' | 'size' | 'no space', inner = ''): Promise<void> {
    // Checked and moved aside in one step.
    if (this.inUse().has(name)) return;
    const path = join(this.workDir, name, inner);
    let trash = join(this.workDir, TRASH_PREFIX + randomUUID());
    try {
      renameSync(path, trash);
    } catch (error) {
      if (meansAbsent(error)) return;
      if (!isOutOfSpace(error))
        return this.log.warn(`could not remove ${path}: ${messageOf(error)}`);
      trash = path;
    }
    this.log.info({ path: join(name, inner), because }, 'removing from the work dir');
    await removeTree(trash, this.log);
    if (inner === '' && !name.includes('/') && !unlessFailing(() => isPresent(path)))
      await removeTree(givenDriverMarker(this.workDir, name), this.log);
  }

  /** The whole folder, or while its application runs here, those of its ended executors. */
  private unusedOf(owner: string, inUse: Set<string>): Pick<EndedFolder, 'name' | 'children'>[] {
    if (!isUsableId(owner)) return [];
    const isGiven = isPresent(givenDriverMarker(this.workDir, owner));
    const names: string[] = isGiven ? [MARKERS.driver] : namesIn(join(this.workDir, owner));
    const isApplication = names.includes(MARKERS.application);
    if (!isApplication && !names.includes(MARKERS.driver)) return [];
    const children = isApplication
      ? names.filter((name) => /^\d+$/.test(name)).map((name) => `${owner}/${name}`)
      : [owner];
    if (!inUse.has(owner)) return [{ name: owner, children }];
    return children.filter((name) => !inUse.has(name)).map((name) => ({ name, children: [name] }));
  }

  /** Other workers may share the work dir, and a stopped one's children run on for a while. */
  private inUse(): Set<string> {
    const sinceMs = Date.now() - 2 * this.settings.get('spark.hearth.worker.orphanTimeout');
    const children = [...this.running(), ...recordedChildren(this.workDir, sinceMs)];
    return new Set(children.flatMap((id) => [id.ownerId, childName(id)]));
  }
}

/** Follows no link. Throws if a part cannot be read. */
export async function measure(path: string, depth = 0): Promise<Measured> {
  try {
    const stats = await lstat(path);
    const total = { sizeBytes: stats.blocks * BLOCK_BYTES, inodes: 1, changedAtMs: stats.mtimeMs };
    if (!stats.isDirectory() || depth > MAX_DEPTH) return total;
    await inPinnedFolder(path, async (pinned) => {
      for (const name of await readdir(pinned)) {
        const { sizeBytes, inodes, changedAtMs } = await measure(join(pinned, name), depth + 1);
        total.sizeBytes += sizeBytes;
        total.inodes += inodes;
        total.changedAtMs = Math.max(total.changedAtMs, changedAtMs);
      }
    });
    return total;
  } catch (error) {
    if (meansAbsent(error)) return { sizeBytes: 0, inodes: 0, changedAtMs: 0 };
    throw error;
  }
}
