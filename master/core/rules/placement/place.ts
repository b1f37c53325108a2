import type { Application } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { DriverPlacer } from './driver-placement.js';
import { placeExecutors } from './executor-placement.js';
import { placeFairly } from './fair-shares.js';
import { Pass } from './pass.js';
import { placeInTurns, takesTurns } from './turns.js';

/** One pass serves every event since the last. Returns the applications that were given executors. */
export function place(state: State): Iterable<Application> {
  const { pool } = state;
  const gained = pool.beginPlacement();
  // With no worker open there is no pass, so that what found no room stays known as such.
  if (pool.open.size === 0) return [];
  const pass = new Pass(pool.passes, gained);
  const drivers = new DriverPlacer(state, pass);
  if (takesTurns(state)) placeInTurns(state, pass, drivers);
  else placeAsSpark(state, pass, drivers);
  if (pass.launchesLeft <= 0) pool.wantPlacement();
  return pass.served;
}

/** Drivers first, in order of submission, then executors. */
function placeAsSpark(state: State, pass: Pass, drivers: DriverPlacer): void {
  const { open } = state.pool;
  for (const driver of state.drivers.waiting) {
    if (open.size === 0) return;
    drivers.place(driver);
  }
  if (state.config.policy === 'FAIR') return placeFairly(state, pass);
  for (const application of state.applications.active.values()) {
    if (open.size === 0 || pass.launchesLeft === 0) return;
    placeExecutors(state, pass, application);
  }
}
