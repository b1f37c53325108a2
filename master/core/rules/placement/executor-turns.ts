import type { Application, Executor, Profile, Worker } from '../../state/model.js';
import { leastCores, ONE_CORE } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { grantExecutor } from '../lifecycle/executors.js';
import { fits } from './constraints.js';
import { gangRoom } from './gangs.js';
import { limitReached } from './limits.js';
import { chooseSpark, executorNeed, type Need } from './need.js';
import type { Pass } from './pass.js';
import { Search } from './search.js';

/**
 * Places one application's executors by Spark's rule, as `planExecutors` does, but a step at a time
 * so that other work can take a turn in between. A step is one executor, one more core for an
 * executor of no fixed size, or all that a gang lacks.
 */
export class ExecutorTurns {
  /** They hold their room, and are sent to their workers when the pass is over. */
  readonly granted: Executor[] = [];
  private steps: Iterator<void> | undefined;
  private search: Search | undefined;
  /** Executors that the gang in hand still lacks. Its room and limits have been checked. */
  private gathering = 0;

  constructor(
    private readonly state: State,
    private readonly pass: Pass,
    private readonly application: Application,
  ) {}

  /** False once it can take no more in this pass. */
  step(): boolean {
    // Whose reservations it may pass changes with every turn.
    this.search?.need.room.reconsider();
    return !(this.steps ??= this.allSteps()).next().done;
  }

  private *allSteps(): Generator<void> {
    const { state, application } = this;
    const spark = chooseSpark(state, application);
    if (spark.kind !== 'chosen') return;
    for (const profile of application.profiles) {
      const need = executorNeed(state, application, profile, spark.version);
      const search = (this.search = new Search(this.pass, profile, need));
      if (!this.beginGang(search)) return;
      const steps = this.profileSteps(profile, search);
      while (!steps.next().done) if (this.gathering === 0) yield;
    }
  }

  /** False if it is a gang that cannot be completed now. */
  private beginGang(search: Search): boolean {
    const { state, application } = this;
    const { need } = search;
    const missing = missingFromGang(application);
    if (missing === 0) return true;
    const least = state.pool.claimOf(need.request, missing);
    if (
      state.pool.openCores < least.cores ||
      this.pass.launchesLeft <= 0 ||
      limitReached(state, application, least)
    )
      return false;
    const { open } = state.pool;
    const room = gangRoom(
      search.candidates(open, () => open),
      need,
      missing,
      (worker) => search.fits(worker),
    );
    if (room === 0) search.foundNoRoom();
    if (room >= missing) this.gathering = missing;
    return room >= missing;
  }

  private *profileSteps(profile: Profile, search: Search): Generator<void> {
    const { pool, config } = this.state;
    const latest = new Map<Worker, Executor>();
    for (const level of search.preferenceLevels()) {
      const isNew = (worker: Worker): boolean =>
        search.isPreferred(worker, level) && !latest.has(worker) && search.fits(worker);
      let before: number;
      // Other work's turns move workers in the order, so one walk may miss some.
      do {
        before = latest.size;
        if (!this.wantsExecutor(profile)) return;
        for (const worker of search.walk(pool, isNew)) {
          latest.set(worker, this.grant(profile, worker, search.need));
          yield;
          while (!config.spreadOutApps && this.addTo(latest.get(worker)!, search)) yield;
          if (!this.wantsExecutor(profile)) break;
        }
        if (latest.size > before) yield* this.furtherRounds([...latest.values()], search);
      } while (latest.size > before);
    }
    // A limit or a reservation may have stopped it short of the room on a worker that it has used.
    if (this.wantsExecutor(profile) && ![...latest.keys()].some((worker) => search.fits(worker)))
      search.foundNoRoom();
  }

  private *furtherRounds(executors: Executor[], search: Search): Generator<void> {
    while (executors.length > 0) {
      const grown: Executor[] = [];
      for (const executor of executors) {
        if (!this.addTo(executor, search)) continue;
        grown.push(executor);
        yield;
      }
      executors = grown;
    }
  }

  private wantsExecutor({ executors, target, request }: Profile): boolean {
    if (this.gathering > 0) return true;
    return (
      executors < target &&
      this.pass.launchesLeft > 0 &&
      !limitReached(this.state, this.application, this.state.pool.claimOf(request))
    );
  }

  /** One more executor beside this one or, if it has no fixed size, one more core for it. */
  private addTo(executor: Executor, search: Search): boolean {
    const { state, application } = this;
    const { profile, worker } = executor;
    if (profile.request.cores > 0) {
      if (!this.wantsExecutor(profile) || !search.fits(worker)) return false;
      this.grant(profile, worker, search.need);
      return true;
    }
    if (
      this.gathering > 0 ||
      limitReached(state, application, ONE_CORE) ||
      !fits(worker, { ...search.need, request: ONE_CORE })
    )
      return false;
    state.executors.grow(executor);
    state.reservations.use(application, worker, ONE_CORE);
    return true;
  }

  private grant(profile: Profile, worker: Worker, { spark }: Need): Executor {
    const { state, application } = this;
    application.sparkVersion = spark?.version ?? '';
    const executor = grantExecutor(
      state,
      application,
      profile,
      worker,
      leastCores(profile.request),
    );
    this.granted.push(executor);
    this.pass.launchesLeft--;
    if (this.gathering > 0) this.gathering--;
    return executor;
  }
}
