import type { Application, Seeker, Worker } from '../../state/model.js';
import type { SortedSet } from '../../state/sorted-set.js';
import { isOpen } from '../../state/worker-pool.js';
import type { World } from '../../state/state.js';
import type { Need } from './need.js';

/** Bounds the time that one event takes and the size of its write. The next pass goes on. */
const MAX_LAUNCHES_PER_PASS = 5000;

/** One round of placement. */
export class Pass {
  launchesLeft = MAX_LAUNCHES_PER_PASS;
  readonly served = new Set<Application>();
  private readonly number: number;
  private gained: Worker[];

  constructor(world: World) {
    this.number = ++world.placementPass;
    this.gained = world.pool.takeGains();
  }

  /**
   * Where a seeker that found no room in the last pass may find some now, in the index's order.
   * Undefined for any other seeker, which has to go through the index.
   */
  shortlist(seeker: Seeker, need: Need, index: SortedSet<Worker>): Worker[] | undefined {
    // Until something of its own runs, the release chosen for it follows the cluster's workers.
    if (seeker.starvedOfRelease !== need.spark?.version) return undefined;
    if (seeker.starvedInPass === this.number) return [];
    if (seeker.starvedInPass !== this.number - 1) return undefined;
    this.gained = this.gained.filter(isOpen).sort(index.compare);
    return this.gained;
  }

  starve(seeker: Seeker, need: Need): void {
    seeker.starvedOfRelease = need.spark?.version;
    seeker.starvedInPass = this.number;
  }
}
