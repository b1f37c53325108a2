import { endWait } from '../explain/review.js';
import type { World } from '../../state/state.js';
import { placeDrivers } from './driver-placement.js';
import { placeExecutors } from './executor-placement.js';
import { placeFairly } from './fair-shares.js';
import { Pass } from './pass.js';

export function isPlacementDue({ placementWanted, pool }: World): boolean {
  return placementWanted || pool.hasGains;
}

/** Drivers first, then executors. One pass serves every event since the last. */
export function place(world: World): void {
  world.placementWanted = false;
  // With no worker open there is no pass, so that a starved seeker stays known as such.
  if (world.pool.open.size === 0) return void world.pool.takeGains();
  const pass = new Pass(world);
  placeDrivers(world, pass);
  if (world.config.policy === 'FAIR') placeFairly(world, pass);
  else {
    for (const application of world.applications.values()) {
      if (world.pool.open.size === 0 || pass.launchesLeft === 0) break;
      placeExecutors(world, pass, application);
    }
  }
  for (const application of pass.served) endWait(world, application);
  if (pass.launchesLeft === 0) world.placementWanted = true;
}
