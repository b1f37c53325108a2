import type { ResourceRequest, Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Child, Executor, Work, Worker } from '../../state/model.js';
import {
  addressesOf,
  holds,
  leastIn,
  NOTHING,
  ONE_CORE,
  plus,
  without,
} from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { Trial } from '../../state/trial.js';
import { roomBeside } from '../../state/worker-pool.js';
import { suits } from '../placement/constraints.js';
import { limitReached } from '../placement/limits.js';
import type { Want } from '../placement/wants.js';

/** Which executors may be preempted for some waiting work, the claimant. */
export interface Entitlement {
  /** The applications that may lose executors, in the order in which they lose them. */
  donors: Application[];
  /** Whether these executors, all of one donor, may end so that the claimant gets `gain` more. */
  allows(victims: Executor[], gain: ResourceRequest): boolean;
  /** The claimant may preempt only for its first executor or its gang. */
  isForLeastOnly?: true;
  /** Ends the sentence that the victims' driver is told, after the claimant's id. */
  why: string;
}

export interface Outcome {
  work: Work;
  victims: Executor[];
  rooms: [Worker, ResourceRequest][];
  why: string;
}

/** Bounds the time of one review. The next goes on. */
const VISITS_PER_ROUND = 100_000;

/**
 * One round of ending executors for other work. Claims are tried on the real counts, so that each
 * sees those before it, and nothing ends unless the claimant then has all the room that it needs.
 */
export class Round {
  readonly trial: Trial;
  readonly leaving = new Set<Child>();
  /** The room on each worker that claims have taken. */
  readonly promised = new Map<Worker, ResourceRequest>();
  visitsLeft = VISITS_PER_ROUND;

  constructor(readonly state: State) {
    this.trial = new Trial(state);
  }
}

/** The search for one want's victims. */
export class Claim {
  readonly victims: Executor[] = [];
  private readonly rooms = new Map<Worker, ResourceRequest>();
  /** Each donor's position in `Entitlement.donors`. */
  private readonly donors: Map<Application, number>;
  /** Those with free room first, so that no executor ends for room that is there already. */
  private readonly workers: Worker[];
  private at = 0;
  private mayBreakGangs = false;

  constructor(
    private readonly round: Round,
    private readonly want: Want,
    private readonly entitlement: Entitlement,
  ) {
    this.donors = new Map(entitlement.donors.map((donor, place) => [donor, place]));
    const open = [...round.state.pool.open].filter((worker) =>
      holds(worker.free, want.need.request),
    );
    const hosts = this.candidates().map(({ worker }) => worker);
    round.visitsLeft -= round.state.pool.open.size + hosts.length;
    this.workers = [...new Set([...open, ...hosts])].filter(
      (worker) => worker.vacating.size === 0 && suits(worker, want.need),
    );
  }

  /** False if ending executors would not help. A gang is broken up only if nothing else does. */
  plan(): boolean {
    if (this.planUnits()) return true;
    this.mayBreakGangs = true;
    return this.entitlement.donors.some(({ terms }) => terms.minExecutors > 1) && this.planUnits();
  }

  /** What was planned. Ask before the round's trial is undone. */
  outcome(): Outcome {
    const { want, victims, rooms, entitlement } = this;
    return { work: want.work, victims: [...victims], rooms: [...rooms], why: entitlement.why };
  }

  /** Its first executor or its gang, and then as much more as it is entitled to. */
  private planUnits(): boolean {
    const { trial } = this.round;
    const { count, profile } = this.want;
    // The claim keeps only what it had gained when it took its last victim. Normal placement hands
    // out any further room.
    let kept = { mark: trial.mark, victims: 0 };
    this.at = 0;
    let executorsLeft = profile ? profile.target - profile.executors - count : 0;
    for (let secured = this.secure(count); secured;) {
      if (this.victims.length > kept.victims)
        kept = { mark: trial.mark, victims: this.victims.length };
      if (this.round.visitsLeft <= 0 || this.entitlement.isForLeastOnly) break;
      secured = this.secureCore() || (executorsLeft-- > 0 && this.secure(1));
    }
    trial.undoTo(kept.mark);
    return kept.victims > 0;
  }

  private secure(count: number): boolean {
    const { request } = this.want.need;
    const gain = this.round.state.pool.claimOf(request, count);
    return this.attempt(() => {
      for (let left = count; left > 0;) {
        const worker = this.workers[this.at];
        if (!worker) return false;
        const hasItsOne = request.cores === 0 && this.rooms.has(worker);
        const each = leastIn(worker.capacity, request);
        if (!hasItsOne && this.attempt(() => this.clear(worker, each, gain))) left--;
        else this.at++;
      }
      return this.charge(gain);
    });
  }

  /** One more core for its latest executor, if that has no fixed size. */
  private secureCore(): boolean {
    const worker = this.workers[this.at];
    if (this.want.profile?.request.cores !== 0 || !worker || !this.rooms.has(worker)) return false;
    return this.attempt(() => this.clear(worker, ONE_CORE, ONE_CORE) && this.charge(ONE_CORE));
  }

  /** Takes this much room on the worker, from its donors in their order as far as need be. */
  private clear(worker: Worker, size: ResourceRequest, gain: ResourceRequest): boolean {
    const { promised, trial } = this.round;
    const { mark } = trial;
    this.round.visitsLeft -= worker.children.size;
    const placeOf = ({ application }: Executor): number => this.donors.get(application)!;
    const offered = [...worker.children.values()]
      .filter((child) => child.kind === 'executor')
      .filter(({ application }) => this.donors.has(application))
      .reverse()
      .sort((a, b) => placeOf(a) - placeOf(b));
    const taken = this.takeUntilFree(worker, offered, size, gain);
    if (!taken) return false;
    const needed = this.withoutNeedless(worker, taken, size);
    if (needed.length < taken.length) {
      trial.undoTo(mark);
      if (!this.takeUntilFree(worker, needed, size, gain)) return false;
    }
    for (const rooms of [promised, this.rooms]) {
      const before = rooms.get(worker);
      rooms.set(worker, plus(before ?? NOTHING, size));
      this.round.trial.onUndo(() => (before ? rooms.set(worker, before) : rooms.delete(worker)));
    }
    return true;
  }

  /** Those that it took, or undefined if they did not make the room. */
  private takeUntilFree(
    worker: Worker,
    offered: Executor[],
    size: ResourceRequest,
    gain: ResourceRequest,
  ): Executor[] | undefined {
    const taken: Executor[] = [];
    let left = this.roomOn(worker);
    for (const executor of offered) {
      if (holds(left, size)) break;
      if (!relieves(executor.resources, left, size) || !this.take(executor, gain)) continue;
      taken.push(executor);
      left = this.roomOn(worker);
    }
    return holds(left, size) ? taken : undefined;
  }

  /** A large victim may make small ones before it needless. Those of a broken gang end anyway. */
  private withoutNeedless(worker: Worker, taken: Executor[], size: ResourceRequest): Executor[] {
    const spared = new Set<Child>();
    for (const executor of taken.slice(0, -1).reverse()) {
      if (this.mayBreakGangs && executor.application.terms.minExecutors > 1) continue;
      spared.add(executor);
      if (!holds(this.roomOn(worker, spared), size)) spared.delete(executor);
    }
    return taken.filter((executor) => !spared.has(executor));
  }

  /** What is free once the round's victims have ended and its claims have their room. */
  private roomOn(worker: Worker, spared?: ReadonlySet<Child>): Resources {
    const { leaving, promised } = this.round;
    return without(
      roomBeside(worker, (child) => !leaving.has(child) || spared?.has(child) === true),
      promised.get(worker) ?? NOTHING,
    );
  }

  /** A cap that it shares, as that of a parent queue, may need victims of its own. */
  private charge(gain: ResourceRequest): boolean {
    const { state, trial } = this.round;
    const { work, need } = this.want;
    let limit = limitReached(state, work, gain, need.headroom);
    for (const executor of limit ? this.candidates() : []) {
      if (!limit || --this.round.visitsLeft <= 0) break;
      const left = (): number => limit!.left(state, work, need.headroom);
      const before = left();
      if (this.attempt(() => this.take(executor, gain) && left() > before))
        limit = limitReached(state, work, gain, need.headroom);
    }
    if (!limit) trial.grant(work, gain);
    return !limit;
  }

  /** A gang that would fall below its minimum goes whole. */
  private take(executor: Executor, gain: ResourceRequest): boolean {
    const { trial, leaving } = this.round;
    const { application, profile } = executor;
    if (!executor.counted || !this.donors.has(application)) return false;
    const { minExecutors } = application.terms;
    const breaksGang =
      minExecutors > 1 && profile === application.profiles[0] && profile.executors <= minExecutors;
    if (breaksGang && !this.mayBreakGangs) return false;
    const victims = breaksGang
      ? [...application.executors.values()].filter(({ counted }) => counted)
      : [executor];
    if (!this.entitlement.allows(victims, gain)) return false;
    for (const victim of victims) {
      trial.end(victim);
      leaving.add(victim);
      this.victims.push(victim);
      trial.onUndo(() => leaving.delete(this.victims.pop()!));
    }
    return true;
  }

  private candidates(): Executor[] {
    return this.entitlement.donors.flatMap(({ executors }) => [...executors.values()].reverse());
  }

  private attempt(change: () => boolean): boolean {
    const { mark } = this.round.trial;
    const succeeded = change();
    if (!succeeded) this.round.trial.undoTo(mark);
    return succeeded;
  }
}

/** Whether it holds any of what the room lacks. Every executor holds cores and memory. */
function relieves(held: Resources, room: Resources, size: ResourceRequest): boolean {
  if (room.cores < size.cores || room.memoryMib < size.memoryMib) return true;
  return size.custom.some(
    ({ name, amount }) =>
      addressesOf(room, name).length < amount && addressesOf(held, name).length > 0,
  );
}
