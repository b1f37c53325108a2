import type { Driver, Worker } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { launchDriver } from '../lifecycle/drivers.js';
import { obstacleOf } from './constraints.js';
import { Headroom } from './headroom.js';
import { limitReached } from './limits.js';
import { chooseSpark, driverNeed, type Need } from './need.js';
import type { Pass } from './pass.js';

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
    if (limitReached(state, driver, leastCores(driver.description.resources!), headroom))
      return false;
    const spark = chooseSpark(state, driver);
    if (spark.kind !== 'chosen') return false;
    this.position ??= spreadOutDrivers ? Math.floor(state.options.random() * openById.size) : 0;

    const worker = this.find(driver, driverNeed(driver, spark.version, headroom), this.position);
    if (!worker) return false;
    driver.sparkVersion = spark.version;
    launchDriver(state, driver, worker);
    headroom.add(driver);
    if (spreadOutDrivers)
      this.position = openById.positionOf(worker) + (worker.free.cores > 0 ? 1 : 0);
    return true;
  }

  private find(driver: Driver, need: Need, position: number): Worker | undefined {
    const { pass } = this;
    const { openById } = this.state.pool;
    let mustLookAgain = false;
    for (const worker of pass.shortlist(driver, need, openById) ?? openById.ringFrom(position)) {
      const obstacle = obstacleOf(worker, need);
      if (!obstacle) return worker;
      if (obstacle.lifts !== 'from-elsewhere') continue;
      mustLookAgain = true;
      if (this.headroom.isUsedUp(driver)) break;
    }
    if (!mustLookAgain) pass.noteNoRoom(driver, need);
    return undefined;
  }
}
