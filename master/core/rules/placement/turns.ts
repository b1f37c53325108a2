import type { Executor, Work } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { SortedSet } from '../../state/sorted-set.js';
import type { State } from '../../state/state.js';
import { submittedAtMs } from '../../state/terms.js';
import { launchExecutor } from '../lifecycle/executors.js';
import type { DriverPlacer } from './driver-placement.js';
import { hungryProfile, noteLaunches } from './executor-placement.js';
import { ExecutorTurns } from './executor-turns.js';
import type { Pass } from './pass.js';
import {
  compareStandings,
  compareWork,
  guaranteeUsedBy,
  shareOf,
  type Standing,
} from './standing.js';

interface Contender {
  /** Takes one turn. False if it wants no further one in this pass. */
  step(): boolean;
}

interface WorkContender extends Contender {
  work: Work;
}

/** Spark's rules serve as long as nothing asks for more than they can do. */
export function takesTurns({ config, applications, drivers }: State): boolean {
  return config.reservesForAll || applications.anyNeedsTurns || drivers.anyNeedsTurns;
}

/** Hands out the free room a step at a time, each to the first work of the queue that is most owed. */
export function placeInTurns(state: State, pass: Pass, drivers: DriverPlacer): void {
  const top = new Branch(state, undefined);
  for (const driver of state.drivers.waiting) {
    top.enter({
      work: driver,
      step() {
        drivers.place(driver);
        return false;
      },
    });
  }
  const placers: ExecutorTurns[] = [];
  for (const application of state.applications.active.values()) {
    if (!hungryProfile(state, application)) continue;
    const placer = new ExecutorTurns(state, pass, application);
    placers.push(placer);
    top.enter({ work: application, step: () => placer.step() });
  }
  if (!top.begin()) return;
  while (top.step());
  for (const { granted } of placers) launchAll(state, pass, granted);
}

function launchAll(state: State, pass: Pass, executors: Executor[]): void {
  if (executors.length === 0) return;
  for (const executor of executors) launchExecutor(state, executor);
  const cores = executors.reduce((sum, { resources }) => sum + resources.cores, 0);
  const workers = [...new Set(executors.map(({ worker }) => worker))];
  noteLaunches(
    state,
    pass,
    executors[0]!.application,
    { executors: executors.length, cores },
    workers,
  );
}

/** A queue in one pass, with those of its work or of its queues that want a turn. */
class Branch implements Contender, Standing {
  guaranteeUsed = 1;
  share = 0;
  /**
   * Its cores for its weight. This breaks ties when a grant leaves `share` unchanged, as when
   * memory decides the share and an executor gains a core.
   */
  private cores = 0;
  /** Of the work whose turn is next. Between equals, the longer wait wins. */
  private nextSinceAtMs = 0;
  private readonly byQueue = new Map<Queue, Branch>();
  private readonly branches = new SortedSet<Branch>(
    (a, b) =>
      compareStandings(a, b) ||
      a.cores - b.cores ||
      a.nextSinceAtMs - b.nextSinceAtMs ||
      a.position - b.position,
  );
  private readonly work: SortedSet<WorkContender>;

  constructor(
    private readonly state: State,
    private readonly queue: Queue | undefined,
    private readonly position = 0,
  ) {
    this.work = new SortedSet((a, b) => compareWork(state, a.work, b.work));
  }

  enter(contender: WorkContender, level = contender.work.terms.queue.path.length - 1): void {
    const queue = contender.work.terms.queue.path[level];
    if (!queue) return this.work.add(contender);
    if (!this.byQueue.has(queue))
      this.byQueue.set(queue, new Branch(this.state, queue, this.byQueue.size));
    this.byQueue.get(queue)!.enter(contender, level - 1);
  }

  /** Call once all have entered. False if nobody has. */
  begin(): boolean {
    for (const branch of this.byQueue.values()) if (branch.begin()) this.branches.add(branch);
    return this.takeStock();
  }

  step(): boolean {
    if (this.work.size > 0) giveTurn(this.work);
    else giveTurn(this.branches);
    return this.takeStock();
  }

  private takeStock(): boolean {
    const { queue } = this;
    const [branch, contender] = [this.branches.first(), this.work.first()];
    if (!branch && !contender) return false;
    if (!queue) return true;
    this.guaranteeUsed = Math.min(guaranteeUsedBy(queue), branch?.guaranteeUsed ?? 1);
    this.share = shareOf(this.state, queue);
    this.cores = queue.held.cores / queue.weight;
    this.nextSinceAtMs = branch?.nextSinceAtMs ?? submittedAtMs(contender!.work);
    return true;
  }
}

/** A turn changes the contender's place in the order, so it leaves the set meanwhile. */
function giveTurn<T extends Contender>(contenders: SortedSet<T>): void {
  const first = contenders.first()!;
  contenders.delete(first);
  if (first.step()) contenders.add(first);
}
