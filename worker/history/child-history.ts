import { join } from 'node:path';
import { messageOf } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import { lazyModule } from '../../common/lazy-module.js';
import type { ChildReport } from '../../proto/gen/hearth/v1/child.js';
import type { ChildTotals } from '../../proto/gen/hearth/v1/usage.js';
import type { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { childName } from '../core/child-id.js';
import { unlessFailing } from '../disk/files.js';
import { isUsableId } from '../disk/work-dir.js';
import type { LogShipper, ShipperContext } from './log-shipper.js';
import { Meter, newMeterRecord, type Reading } from './meter.js';

const loadShipper = lazyModule(() => import('./log-shipper.js'));

/** Heartbeats look more often than this, but there are none while the master is away. */
const MAX_LOOK_GAP_MS = 3000;
/** So that the memory of a child is known even if it ends before the next heartbeat. */
const FIRST_LOOKS_MS = [100, 500, 1200];
/** A look reads all of /proc, so children that start together share one. */
const MIN_LOOK_GAP_MS = 100;
const SAVE_EVERY_MS = 10_000;

export interface ChildAccess {
  /** Samples all children, and passes each reading to `add`. */
  look(): void;
  save(record: ChildRecord): void;
}

/** What a worker does for a master's history. It does nothing for a child without a ticket. */
export class ChildHistory {
  private readonly metered = new Map<
    string,
    { record: ChildRecord; meter: Meter; savedAtMs: number }
  >();
  private shipper: LogShipper | undefined;
  private lookedAtMs = -Infinity;

  constructor(
    private readonly context: ShipperContext,
    private readonly children: ChildAccess,
  ) {}

  private get folder(): string {
    return join(this.context.state.path, 'unshipped');
  }

  /** Goes on with the logs that an earlier worker could not ship. */
  async resume(): Promise<void> {
    if (unlessFailing(() => isPresent(this.folder))) await this.openShipper();
  }

  watch(record: ChildRecord): void {
    const { id, history } = record.spec!;
    if (!history || !isUsableId(id!.ownerId)) return;
    record.meter ??= newMeterRecord(Date.now());
    const meter = new Meter(record.meter, this.context.state.childFolder(id!));
    this.metered.set(childName(id!), { record, meter, savedAtMs: -Infinity });
  }

  noteReport({ id, pid }: ChildReport): void {
    const child = this.metered.get(childName(id!));
    if (!child || child.record.meter!.pid === pid) return;
    child.meter.notePid(pid, Date.now(), child.record.rehearsalCpuMs);
    this.children.save(child.record);
    for (const delayMs of pid ? FIRST_LOOKS_MS : []) setTimeout(() => this.look(), delayMs).unref();
  }

  /** Returns the child's totals so far. */
  add(name: string, read: () => Reading): ChildTotals | undefined {
    const child = this.metered.get(name);
    if (!child) return undefined;
    this.lookedAtMs = performance.now();
    child.meter.add(read(), Date.now());
    if (this.lookedAtMs - child.savedAtMs >= SAVE_EVERY_MS) {
      child.savedAtMs = this.lookedAtMs;
      this.children.save(child.record);
    }
    return child.meter.totals;
  }

  tend(): void {
    this.look(MAX_LOOK_GAP_MS);
  }

  look(unlessWithinMs = MIN_LOOK_GAP_MS): void {
    if (this.metered.size === 0 || performance.now() - this.lookedAtMs < unlessWithinMs) return;
    this.lookedAtMs = performance.now();
    this.children.look();
  }

  /** Puts the totals in the record's last report, and sees to its logs. */
  async finish(record: ChildRecord, exactCpuMs?: number): Promise<void> {
    const { spec, report } = record;
    if (!spec!.history) return;
    const meter = this.metered.get(childName(spec!.id!))?.meter;
    this.metered.delete(childName(spec!.id!));
    if (meter) {
      report!.totals = meter.finish(Date.now(), exactCpuMs);
      this.children.save(record);
    }
    const endedAtMs = report!.totals?.complete ? record.meter!.lookedAtMs : Date.now();
    (await this.openShipper())?.add(spec!, report!, endedAtMs);
  }

  /** A worker that leaves for good may take its disk with it, so it first tries to ship all. */
  async stop(isLeaving: boolean): Promise<void> {
    await this.shipper?.stop(isLeaving);
  }

  private async openShipper(): Promise<LogShipper | undefined> {
    try {
      const { LogShipper } = await loadShipper();
      return (this.shipper ??= new LogShipper(this.folder, this.context));
    } catch (error) {
      this.context.log.warn(`cannot ship logs to the history: ${messageOf(error)}`);
      return undefined;
    }
  }
}
