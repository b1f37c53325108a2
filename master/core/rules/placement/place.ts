import type { Application } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { DriverPlacer } from './driver-placement.js';
import { placeExecutors } from './executor-placement.js';
import { placeFairly } from './fair-shares.js';
import { Pass } from './pass.js';

/**
 * Drivers first, in order of submission, then executors. One pass serves every event since the
 * last. Returns the applications that were given executors.
 */
export function place(state: State): Iterable<Application> {
  const gained = state.pool.beginPlacement();
  // With no worker open there is no pass, so that what found no room stays known as such.
  if (state.pool.open.size === 0) return [];
  const pass = new Pass(state.pool.passes, gained);
  const drivers = new DriverPlacer(state, pass);
  for (const driver of state.drivers.waiting) {
    if (state.pool.open.size === 0) break;
    drivers.place(driver);
  }
  if (state.config.policy === 'FAIR') placeFairly(state, pass);
  else {
    for (const application of state.applications.active.values()) {
      if (state.pool.open.size === 0 || pass.launchesLeft === 0) break;
      placeExecutors(state, pass, application);
    }
  }
  if (pass.launchesLeft === 0) state.pool.wantPlacement();
  return pass.served;
}
