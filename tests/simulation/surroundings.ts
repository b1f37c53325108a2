import type { Network, Server } from './network.js';
import type { Safety } from './safety.js';
import type { Timeline } from './timeline.js';

/** What a worker, a driver or the operator has of the simulated cluster. */
export interface Surroundings {
  readonly time: Timeline;
  readonly network: Network;
  readonly masters: Server[];
  readonly safety: Safety;
}
