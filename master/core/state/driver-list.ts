import type { Driver, Worker } from './model.js';
import { addressOf } from './names.js';
import type { Records } from './records.js';
import { sizeOf } from './resources.js';
import type { Usage } from './usage.js';
import { WorkList } from './work-list.js';
import type { WorkerPool } from './worker-pool.js';

export class DriverList extends WorkList<Driver> {
  private readonly unplaced = new Set<Driver>();
  /** The active ones that have no worker. */
  readonly waiting: ReadonlySet<Driver> = this.unplaced;

  constructor(
    maxFinished: number,
    private readonly records: Records,
    private readonly pool: WorkerPool,
    private readonly usage: Usage,
  ) {
    super(maxFinished);
  }

  /** Lists it as waiting, or as finished if it has ended. */
  add(driver: Driver): void {
    this.list(driver);
    if (driver.endedAtMs) return this.retire(driver);
    this.unplaced.add(driver);
    this.pool.wantPlacement();
  }

  /** From now on it holds its `resources` on this worker. */
  seat(driver: Driver, worker: Worker): void {
    Object.assign(driver, { worker, workerId: worker.id, workerAddress: addressOf(worker) });
    this.unplaced.delete(driver);
    this.pool.occupy(worker, driver.id, driver);
    this.usage.charge(driver, sizeOf(driver.resources), 1);
    this.usage.setRunning(driver, true);
  }

  unseat(driver: Driver): void {
    if (!driver.worker) return;
    this.pool.vacate(driver.worker, driver.id);
    this.usage.charge(driver, sizeOf(driver.resources), -1);
    this.usage.setRunning(driver, false);
    driver.worker = undefined;
  }

  override retire(driver: Driver): void {
    this.unplaced.delete(driver);
    super.retire(driver);
  }

  protected override forget(driver: Driver): void {
    super.forget(driver);
    this.records.dropDriver(driver);
  }
}
