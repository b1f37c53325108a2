import type { StatsFs } from 'node:fs';
import type { DiskUse } from '../../proto/gen/hearth/v1/host.js';
import { statsOfDisk } from './free-space.js';

const PATIENCE_MS = 10_000;

/** Remembers each disk's last answer, so that a report never waits for a disk. */
export class DiskMeter {
  private readonly disks = new Map<string, DiskUse & { askedAtMs?: number }>();

  constructor(
    paths: string[],
    private readonly stat: (path: string) => Promise<StatsFs> = statsOfDisk,
  ) {
    for (const path of paths)
      this.disks.set(path, { path, sizeBytes: 0, freeBytes: 0, failing: false });
  }

  async measure(path: string): Promise<StatsFs> {
    const disk = this.disks.get(path)!;
    disk.askedAtMs ??= performance.now();
    try {
      const stats = await this.stat(path);
      const { bsize, blocks, bavail } = stats;
      // Some network file systems give a size near 2^64 for "no limit".
      const isSized = Number.isSafeInteger(blocks * bsize);
      disk.sizeBytes = isSized ? blocks * bsize : 0;
      disk.freeBytes = Math.min(disk.sizeBytes, bavail * bsize);
      disk.failing = false;
      return stats;
    } catch (error) {
      disk.failing = true;
      throw error;
    } finally {
      disk.askedAtMs = undefined;
    }
  }

  report(nowMs = performance.now()): DiskUse[] {
    return [...this.disks.values()].map(({ askedAtMs = nowMs, failing, ...disk }) => ({
      ...disk,
      failing: failing || nowMs - askedAtMs > PATIENCE_MS,
    }));
  }
}
