import { randomUUID } from 'node:crypto';
import { renameSync } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { childName } from '../core/child-id.js';
import { recordedChildren } from '../state/state-folder.js';
import { namesIn, removeTree } from './files.js';
import { childFolder, isUsableId, MARKERS } from './work-dir.js';

interface Measured {
  sizeBytes: number;
  changedAtMs: number;
}

/** A folder of the work dir: an application's, a driver's, or one executor's. */
type Candidate = Measured & { name: string };

const FIRST_SWEEP_MS = 60_000;
/** A sweep frees more than it must, so that the next child's end does not start another. */
const BUDGET_SHARE_KEPT = 0.9;
const BLOCK_BYTES = 512;
const TRASH_PREFIX = '.hearth-removed-';

/** Removes ended children's folders by age and by size: only those it made, following no link. */
export class Sweeper {
  private endedBytes = 0;
  private running: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly workDir: string,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  start(): void {
    if (!this.settings.get('spark.worker.cleanup.enabled')) return;
    const intervalMs = this.settings.get('spark.worker.cleanup.interval');
    const sweepAndRepeat = (): void => {
      this.timer = setTimeout(sweepAndRepeat, intervalMs);
      void this.sweep();
    };
    this.timer = setTimeout(sweepAndRepeat, Math.min(intervalMs, FIRST_SWEEP_MS));
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Counts an ended child's folder, so that the budget holds between sweeps too. */
  async count(id: ChildId): Promise<void> {
    if (!this.timer || !isUsableId(id.ownerId)) return;
    const { sizeBytes } = await measure(childFolder(this.workDir, id));
    this.endedBytes += sizeBytes;
    if (this.endedBytes > this.settings.get('spark.hearth.worker.cleanup.maxSize'))
      await this.sweep();
  }

  sweep(): Promise<void> {
    return (this.running ??= this.sweepOnce()
      .catch((error: unknown) => this.log.warn(`could not sweep the work dir: ${messageOf(error)}`))
      .finally(() => (this.running = undefined)));
  }

  private async sweepOnce(): Promise<void> {
    const expiredAtMs = Date.now() - this.settings.get('spark.worker.cleanup.appDataTtl');
    const inUse = this.foldersInUse();
    const kept: Candidate[] = [];
    this.endedBytes = 0;
    for (const entry of await readdir(this.workDir, { withFileTypes: true })) {
      if (!entry.isDirectory()) continue;
      if (entry.name.startsWith(TRASH_PREFIX))
        await removeTree(join(this.workDir, entry.name), this.log);
      for (const name of this.unusedFoldersOf(entry.name, inUse)) {
        const candidate = { name, ...(await measure(join(this.workDir, name))) };
        if (candidate.changedAtMs < expiredAtMs) await this.remove(name, 'age');
        else kept.push(candidate);
      }
    }
    await this.keepWithinBudget(kept);
  }

  private async keepWithinBudget(folders: Candidate[]): Promise<void> {
    const budgetBytes = this.settings.get('spark.hearth.worker.cleanup.maxSize');
    let totalBytes = folders.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
    const targetBytes = totalBytes > budgetBytes ? budgetBytes * BUDGET_SHARE_KEPT : budgetBytes;
    for (const { name, sizeBytes } of folders.sort((a, b) => a.changedAtMs - b.changedAtMs)) {
      if (totalBytes <= targetBytes) break;
      await this.remove(name, 'size');
      totalBytes -= sizeBytes;
    }
    this.endedBytes += totalBytes;
  }

  /** The whole folder, or while its application runs here, those of its ended executors. */
  private unusedFoldersOf(owner: string, inUse: Set<string>): string[] {
    const names = isUsableId(owner) ? namesIn(join(this.workDir, owner)) : [];
    const isApplication = names.includes(MARKERS.application);
    if (!isApplication && !names.includes(MARKERS.driver)) return [];
    if (!inUse.has(owner)) return [owner];
    const executors = isApplication ? names.filter((name) => /^\d+$/.test(name)) : [];
    return executors.map((name) => `${owner}/${name}`).filter((name) => !inUse.has(name));
  }

  /** Other workers may share the work dir, and a stopped one's children run on for a while. */
  private foldersInUse(): Set<string> {
    const sinceMs = Date.now() - 2 * this.settings.get('spark.hearth.worker.orphanTimeout');
    const children = recordedChildren(this.workDir, sinceMs);
    return new Set(children.flatMap((id) => [id.ownerId, childName(id)]));
  }

  private async remove(name: string, because: 'age' | 'size'): Promise<void> {
    // Checked again and moved aside in one step, as a child may have been launched meanwhile.
    if (this.foldersInUse().has(name)) return;
    const trash = join(this.workDir, TRASH_PREFIX + randomUUID());
    try {
      renameSync(join(this.workDir, name), trash);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT')
        this.log.warn(`could not remove ${name}: ${messageOf(error)}`);
      return;
    }
    this.log.info({ folder: name, because }, 'removing a folder from the work dir');
    await removeTree(trash, this.log);
  }
}

async function measure(path: string): Promise<Measured> {
  const stats = await lstat(path).catch(() => undefined);
  const total = { sizeBytes: (stats?.blocks ?? 0) * BLOCK_BYTES, changedAtMs: stats?.mtimeMs ?? 0 };
  for (const name of stats?.isDirectory() ? await readdir(path).catch(() => []) : []) {
    const { sizeBytes, changedAtMs } = await measure(join(path, name));
    total.sizeBytes += sizeBytes;
    total.changedAtMs = Math.max(total.changedAtMs, changedAtMs);
  }
  return total;
}
