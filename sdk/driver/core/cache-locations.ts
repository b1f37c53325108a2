import type { CacheChange } from '../../../proto/gen/hearth/v1/executor.js';
import type { Place } from './place.js';

const NOWHERE: readonly Place[] = [];

/** Which executors hold which cached partitions. */
export class CacheLocations {
  private readonly byDataset = new Map<number, Map<number, readonly Place[]>>();
  private readonly countByExecutor = new Map<Place, number>();

  update(executor: Place, { datasetId, partition, cached }: CacheChange): void {
    const partitions = this.byDataset.get(datasetId) ?? new Map<number, readonly Place[]>();
    const before = partitions.get(partition) ?? NOWHERE;
    const after = before.filter((holder) => holder !== executor);
    if (cached) after.push(executor);
    this.byDataset.set(datasetId, partitions.set(partition, after));
    this.count(executor, after.length - before.length);
  }

  /** The holders of the partition, in the first of the datasets that has any. */
  holders(datasetIds: readonly number[], partition: number): readonly Place[] {
    for (const datasetId of datasetIds) {
      const holders = this.byDataset.get(datasetId)?.get(partition);
      if (holders?.length) return holders;
    }
    return NOWHERE;
  }

  holdsAny(executor: Place): boolean {
    return this.countByExecutor.has(executor);
  }

  removeDataset(datasetId: number): void {
    for (const holders of this.byDataset.get(datasetId)?.values() ?? []) {
      for (const holder of holders) this.count(holder, -1);
    }
    this.byDataset.delete(datasetId);
  }

  removeExecutor(executor: Place): void {
    if (!this.holdsAny(executor)) return;
    for (const [datasetId, partitions] of this.byDataset) {
      for (const partition of partitions.keys()) {
        this.update(executor, { datasetId, partition, cached: false });
      }
    }
  }

  private count(executor: Place, change: number): void {
    const count = (this.countByExecutor.get(executor) ?? 0) + change;
    if (count > 0) this.countByExecutor.set(executor, count);
    else this.countByExecutor.delete(executor);
  }
}
