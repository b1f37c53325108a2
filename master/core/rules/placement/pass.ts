import type { Application, Placeable, Worker } from '../../state/model.js';
import type { SortedSet } from '../../state/sorted-set.js';
import { isOpen } from '../../state/worker-pool.js';
import type { Need } from './need.js';

/** Bounds the time that one event takes and the size of its write. The next pass goes on. */
const MAX_LAUNCHES_PER_PASS = 5000;

/** One round of placement. */
export class Pass {
  launchesLeft = MAX_LAUNCHES_PER_PASS;
  readonly served = new Set<Application>();

  constructor(
    private readonly number: number,
    private gained: Worker[],
  ) {}

  /**
   * Where work that found no room in the last pass may find some now, in the index's order.
   * Undefined for any other work, which has to go through the index.
   */
  shortlist(placeable: Placeable, need: Need, index: SortedSet<Worker>): Worker[] | undefined {
    // Until something of its own runs, the release chosen for it follows the cluster's workers.
    if (placeable.noRoomForRelease !== need.spark?.version) return undefined;
    if (placeable.noRoomInPass === this.number) return [];
    if (placeable.noRoomInPass !== this.number - 1) return undefined;
    this.gained = this.gained.filter(isOpen).sort(index.compare);
    return this.gained;
  }

  noteNoRoom(placeable: Placeable, need: Need): void {
    placeable.noRoomForRelease = need.spark?.version;
    placeable.noRoomInPass = this.number;
  }
}
