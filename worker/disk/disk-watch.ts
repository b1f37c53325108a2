import { relative } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { LogCutter } from '../logs/log-cutter.js';
import { STREAMS } from '../logs/rolled-files.js';
import { DiskMeter } from './disk-meter.js';
import type { EndedFolders } from './ended-folders.js';
import { type Shortage, shortageOf } from './free-space.js';
import { reclaimSpace } from './reclaim.js';
import type { Scratch } from './scratch.js';

export interface DiskWatchParts {
  folders: EndedFolders;
  scratch: Scratch;
  /** The working folders of running children that write straight to their logs. */
  unrolled: () => string[];
  settings: Settings;
  log: Logger;
}

const CHECK_INTERVAL_MS = 1000;
/** A clean-up reads the whole work dir, so on a disk that stays full it is repeated seldom. */
const RECLAIM_INTERVAL_MS = 15_000;

/** Keeps running children's logs within their bound, and the worker's disks over their floor. */
export class DiskWatch {
  /** Where and how much is left, while the worker should get no new work. */
  noSpace: string | undefined;
  readonly cutter: LogCutter;
  readonly meter: DiskMeter;
  private readonly shortages = new Map<string, Shortage | undefined>();
  /** What is under way, so that a disk that hangs holds up one call and nothing else. */
  private readonly busy = new Set<string>();
  private reclaimDueMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly parts: DiskWatchParts,
    /** Called when space runs short, and when there is space again. */
    private readonly changed: () => void,
  ) {
    this.cutter = new LogCutter(parts.log);
    this.meter = new DiskMeter([parts.folders.workDir, ...parts.scratch.roots]);
  }

  async start(): Promise<void> {
    await this.check();
    this.timer = setInterval(() => this.tick(), CHECK_INTERVAL_MS);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** Its files can go now. */
  childEnded(): void {
    this.reclaimDueMs = 0;
  }

  /** Measures every disk, and resolves with `noSpace`. */
  async check(): Promise<string | undefined> {
    const { folders, scratch } = this.parts;
    const paths = [folders.workDir, ...scratch.roots];
    await Promise.all(paths.map((path) => this.once(path, () => this.measure(path))));
    return this.noSpace;
  }

  private tick(): void {
    const { folders, scratch, settings } = this.parts;
    void this.check().then(() => {
      if (this.shortages.get(folders.workDir)) void this.once('reclaim', () => this.reclaim());
    });
    void this.once('scratch', () => scratch.retryRemovals());
    if (settings.get('spark.hearth.worker.logs.maxSize') > 0)
      void this.once('logs', () => this.boundLogs());
  }

  private async boundLogs(): Promise<void> {
    const { unrolled, settings } = this.parts;
    const maxBytes = settings.get('spark.hearth.worker.logs.maxSize');
    for (const folder of unrolled())
      for (const stream of STREAMS) await this.cutter.bound(folder, stream, maxBytes);
  }

  private async reclaim(): Promise<void> {
    const { folders, unrolled, settings, log } = this.parts;
    if (!settings.get('spark.worker.cleanup.enabled')) return;
    if (performance.now() < this.reclaimDueMs) return;
    this.reclaimDueMs = performance.now() + RECLAIM_INTERVAL_MS;
    try {
      await reclaimSpace({
        folders,
        cutter: this.cutter,
        running: () => unrolled().map((folder) => relative(folders.workDir, folder)),
        shortage: () => this.shortageOf(folders.workDir),
      });
    } catch (error) {
      log.warn(`could not free space in the work dir: ${messageOf(error)}`);
    }
    await this.measure(folders.workDir);
  }

  private async measure(path: string): Promise<void> {
    const { folders, scratch, log } = this.parts;
    const { shortages } = this;
    // A disk that cannot be measured stays what it was.
    shortages.set(path, await this.shortageOf(path).catch(() => shortages.get(path)));
    if (!shortages.get(folders.workDir)) this.reclaimDueMs = 0;

    const fullRoots = scratch.roots.filter((root) => shortages.get(root));
    scratch.avoid(fullRoots);
    const inTheWay = fullRoots.length === scratch.roots.length ? fullRoots : [];
    const texts = [...new Set([folders.workDir, ...inTheWay])].flatMap(
      (each) => shortages.get(each)?.text ?? [],
    );
    const hadSpace = this.noSpace === undefined;
    this.noSpace = texts.join('; ') || undefined;
    if (hadSpace === (this.noSpace === undefined)) return;
    if (hadSpace) log.warn(`no space, so no new work is taken: ${this.noSpace}`);
    else log.info('there is space again');
    this.changed();
  }

  private shortageOf(path: string): Promise<Shortage | undefined> {
    const minFreeBytes = this.parts.settings.get('spark.hearth.worker.minFreeSpace');
    // Without a floor the size is still reported, but nothing waits for it.
    if (minFreeBytes === 0)
      this.once(`size of ${path}`, () => this.meter.measure(path)).catch(() => {});
    return shortageOf(path, minFreeBytes, () => this.meter.measure(path));
  }

  private async once(task: string, run: () => Promise<unknown>): Promise<void> {
    if (this.busy.has(task)) return;
    this.busy.add(task);
    await run().finally(() => this.busy.delete(task));
  }
}
