import { launchDriver } from '../lifecycle/drivers.js';
import type { Driver } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { World } from '../../state/state.js';
import { Headroom } from './headroom.js';
import { chooseSpark, driverNeed, fits } from './need.js';
import type { Pass } from './pass.js';

export function isAtDriverLimit({ drivers, queuedDrivers, config }: World): boolean {
  return drivers.size - queuedDrivers.size >= config.maxDrivers;
}

export function isOverUserCap(world: World, { description }: Driver): boolean {
  return world.userCoresLeft(description.user) < leastCores(description.resources!);
}

/** In order of submission. One that does not fit is overtaken. */
export function placeDrivers(world: World, pass: Pass): void {
  const { openById } = world.pool;
  const { spreadOutDrivers } = world.config;
  let headroom: Headroom | undefined;
  let position: number | undefined;

  for (const driver of world.queuedDrivers) {
    if (openById.size === 0 || isAtDriverLimit(world)) return;
    const spark = chooseSpark(world, driver);
    if (spark.kind !== 'chosen' || isOverUserCap(world, driver)) continue;
    position ??= spreadOutDrivers ? Math.floor(world.options.random() * openById.size) : 0;

    const need = driverNeed(driver, spark.version);
    let hadRoom = false;
    for (const worker of pass.shortlist(driver, need, openById) ?? openById.ringFrom(position)) {
      if (!fits(worker, need)) continue;
      hadRoom = true;
      headroom ??= new Headroom(world);
      if (!headroom.allowsUser(driver) || headroom.isUsedUp(driver)) break;
      if (!headroom.allows(driver, worker)) continue;
      driver.sparkVersion = spark.version;
      launchDriver(world, driver, worker);
      headroom.add(driver);
      if (spreadOutDrivers)
        position = openById.positionOf(worker) + (worker.free.cores > 0 ? 1 : 0);
      break;
    }
    if (!hadRoom) pass.starve(driver, need);
  }
}
