import { matchesTerm } from '../../state/labels.js';
import type { Placeable, Worker } from '../../state/model.js';
import { holds } from '../../state/resources.js';
import type { SortedSet } from '../../state/sorted-set.js';
import type { WorkerPool } from '../../state/worker-pool.js';
import { obstacleOf } from './constraints.js';
import type { Need } from './need.js';
import type { Pass } from './pass.js';

/** One look for workers in one pass. It remembers if there was no room, to spare the next pass. */
export class Search {
  private mustLookAgain = false;

  constructor(
    private readonly pass: Pass,
    private readonly placeable: Placeable,
    readonly need: Need,
  ) {}

  fits(worker: Worker): boolean {
    if (!holds(worker.free, this.need.request)) return false;
    const obstacle = obstacleOf(worker, this.need);
    if (obstacle?.liftsUnseen) this.mustLookAgain = true;
    return obstacle === undefined;
  }

  /** Whether some worker was barred by something that can lift with no change to it. */
  get metPassingObstacle(): boolean {
    return this.mustLookAgain;
  }

  /** The workers that may fit, in the index's order. `all` goes through the whole index. */
  candidates(index: SortedSet<Worker>, all: () => Iterable<Worker>): Iterable<Worker> {
    return this.pass.shortlist(this.placeable, this.need, index) ?? all();
  }

  /** The candidates that pass the test when their turn comes, while placement goes on around them. */
  walk(pool: WorkerPool, test: (worker: Worker) => boolean): Iterable<Worker> {
    const shortlist = this.pass.shortlist(this.placeable, this.need, pool.open);
    return shortlist ? passing(shortlist, test) : pool.walkOpen(test);
  }

  /** From the most preferred labels that a worker can have down to none. */
  preferenceLevels(): number[] {
    const { length } = this.need.labels.prefer;
    return Array.from({ length: length + 1 }, (_, lacking) => length - lacking);
  }

  isPreferred({ labels }: Worker, level: number): boolean {
    return (
      level === 0 ||
      this.need.labels.prefer.filter((term) => matchesTerm(labels, term)).length >= level
    );
  }

  /** It went through all candidates, and none fits any more. */
  foundNoRoom(): void {
    if (!this.mustLookAgain) this.pass.noteNoRoom(this.placeable, this.need);
  }
}

function* passing(workers: Worker[], test: (worker: Worker) => boolean): Generator<Worker> {
  for (const worker of workers) if (test(worker)) yield worker;
}
