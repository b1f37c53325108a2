import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { type EndedFolder, type EndedFolders, measure } from './ended-folders.js';
import { childFolder, isUsableId } from './work-dir.js';

const FIRST_SWEEP_MS = 60_000;
/** A sweep frees more than it must, so that the next child's end does not start another. */
const BUDGET_SHARE_KEPT = 0.9;

/** Removes ended children's folders by age and by size. */
export class Sweeper {
  private endedBytes = 0;
  private running: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly folders: EndedFolders,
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
    // One that cannot be read is counted by the next sweep.
    const measured = await measure(childFolder(this.folders.workDir, id)).catch(() => undefined);
    this.endedBytes += measured?.sizeBytes ?? 0;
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
    const kept: EndedFolder[] = [];
    this.endedBytes = 0;
    for (const folder of await this.folders.list()) {
      if (folder.changedAtMs < expiredAtMs) await this.folders.remove(folder.name, 'age');
      else kept.push(folder);
    }
    await this.keepWithinBudget(kept);
  }

  private async keepWithinBudget(oldestFirst: EndedFolder[]): Promise<void> {
    const budgetBytes = this.settings.get('spark.hearth.worker.cleanup.maxSize');
    let totalBytes = oldestFirst.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
    const targetBytes = totalBytes > budgetBytes ? budgetBytes * BUDGET_SHARE_KEPT : budgetBytes;
    for (const { name, sizeBytes } of oldestFirst) {
      if (totalBytes <= targetBytes) break;
      await this.folders.remove(name, 'size');
      totalBytes -= sizeBytes;
    }
    this.endedBytes += totalBytes;
  }
}
