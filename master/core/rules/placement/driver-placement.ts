import type { Driver, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { launchDriver } from '../lifecycle/drivers.js';
import { Headroom } from './headroom.js';
import { limitReached } from './limits.js';
import { chooseSpark, driverNeed, type Need } from './need.js';
import type { Pass } from './pass.js';
import { Search } from './search.js';

/** Finds workers for the drivers of one pass. */
export class DriverPlacer {
  private readonly headroom: Headroom;
  /** Where in the ring of workers the next search begins. */
  private position: number | undefined;

  constructor(
    private readonly state: State,
    private readonly pass: Pass,
  ) {
    this.headroom = new Headroom(state);
  }

  /** False if it has to go on waiting. */
  place(driver: Driver): boolean {
    const { state, headroom } = this;
    const { openById } = state.pool;
    const { spreadOutDrivers } = state.config;
    if (limitReached(state, driver, state.pool.claimOf(driver.description.resources!), headroom))
      return false;
    const spark = chooseSpark(state, driver);
    if (spark.kind !== 'chosen') return false;
    this.position ??= spreadOutDrivers ? Math.floor(state.options.random() * openById.size) : 0;

    const worker = this.find(
      driver,
      driverNeed(state, driver, spark.version, headroom),
      this.position,
    );
    if (!worker) return false;
    driver.sparkVersion = spark.version;
    launchDriver(state, driver, worker);
    headroom.add(driver);
    if (spreadOutDrivers)
      this.position = openById.positionOf(worker) + (worker.free.cores > 0 ? 1 : 0);
    return true;
  }

  private find(driver: Driver, need: Need, position: number): Worker | undefined {
    const { openById } = this.state.pool;
    const search = new Search(this.pass, driver, need);
    for (const level of search.preferenceLevels()) {
      for (const worker of search.candidates(openById, () => openById.ringFrom(position))) {
        if (search.isPreferred(worker, level) && search.fits(worker)) return worker;
        if (search.metPassingObstacle && this.headroom.isUsedUp(driver)) return undefined;
      }
    }
    search.foundNoRoom();
    return undefined;
  }
}
