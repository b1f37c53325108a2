import type { Lack } from '../../../../proto/gen/hearth/v1/capacity.js';
import type { ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Driver, Profile, Work } from '../../state/model.js';
import { leastCores, requestKey } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang, submittedAtMs } from '../../state/terms.js';
import { Trial } from '../../state/trial.js';
import { isOutOfRetries } from '../lifecycle/launch-health.js';
import { Headroom } from '../placement/headroom.js';
import { coreCap, coresLeft, limitReached } from '../placement/limits.js';
import { chooseSpark, driverNeed, executorNeed, type Need } from '../placement/need.js';
import type { Demand, FreeRoom } from './free-room.js';

/** Spark's drivers spell "no limit" as the largest number that they have. */
const UNLIMITED = 2 ** 30;

/** What waiting work would be granted if workers were plentiful, less what the free room holds. */
export function findLacking(state: State, room: FreeRoom): Lack[] {
  const waiting = [...state.drivers.waiting, ...state.applications.active.values()].sort(
    (a, b) => b.terms.priority - a.terms.priority || submittedAtMs(a) - submittedAtMs(b),
  );
  const trial = new Trial(state);
  const tally = new Tally(state, room, trial);
  try {
    for (const work of waiting) tally.add(work);
  } finally {
    trial.undoTo(0);
  }
  return [...tally.lacks.values()];
}

/** Charges each grant to the caps, so that later work gets only what is left under them. */
class Tally {
  readonly lacks = new Map<string, Lack>();
  private readonly headroom: Headroom;
  private driversLeft: number;

  constructor(
    private readonly state: State,
    private readonly room: FreeRoom,
    private readonly trial: Trial,
  ) {
    const { config, drivers } = state;
    this.headroom = new Headroom(state);
    this.driversLeft = config.maxDrivers - (drivers.active.size - drivers.waiting.size);
  }

  add(work: Work): void {
    const spark = chooseSpark(this.state, work);
    if (spark.kind === 'ambiguous') return;
    const version = spark.kind === 'chosen' ? spark.version : work.description.spark!.version;
    if (work.kind === 'driver') return this.addDriver(work, version);
    if (work.link === undefined || isOutOfRetries(this.state, work)) return;
    for (const profile of work.profiles) {
      const demand = this.demandOf(work, profile);
      if (demand) this.grant(executorNeed(this.state, work, profile, version), demand);
    }
  }

  /** A driver starts only where its first executors will have room too, so they count with it. */
  private addDriver(driver: Driver, version: string): void {
    const { state, headroom } = this;
    const { resources, executor } = driver.description;
    if (
      this.driversLeft <= 0 ||
      limitReached(state, driver, state.pool.claimOf(resources!), headroom)
    )
      return;
    this.driversLeft--;
    const need = driverNeed(state, driver, version, headroom);
    // If only the driver's executors lack room, count those (below), and not the driver too.
    this.grant(
      headroom.isUsedUp(driver) ? { ...need, headroom: undefined } : need,
      least(resources!, 1),
    );
    const { minExecutors, executorLabels: labels } = driver.terms;
    const count = Math.max(1, minExecutors);
    if (executor && this.allowed(driver, executor, count) === count)
      this.grant(
        { ...need, request: executor, labels, headroom: undefined },
        least(executor, count),
      );
  }

  private demandOf(application: Application, profile: Profile): Demand | undefined {
    const { state } = this;
    const { request, target, executors } = profile;
    if (executors >= target) return undefined;
    const gang = profile === application.profiles[0] ? missingFromGang(application) : 0;
    const cap = coreCap(state, application);
    const fillsCap = target >= UNLIMITED && cap < UNLIMITED;
    const grows = fillsCap && request.cores === 0;
    let wanted = Number(executors === 0);
    if (target < UNLIMITED) wanted = target - executors;
    else if (fillsCap) wanted = grows ? 1 : Math.floor((cap - application.cores) / request.cores);

    const processes = this.allowed(application, request, Math.max(wanted, gang));
    if (processes === 0 || processes < gang) return undefined;
    return grows ? { processes, cores: coresLeft(state, application) } : least(request, processes);
  }

  /** How many of these processes the caps have room for. */
  private allowed(work: Work, request: ResourceRequest, wanted: number): number {
    let [low, high] = [0, wanted];
    for (let count = wanted; low < high; count = Math.ceil((low + high) / 2)) {
      if (limitReached(this.state, work, this.state.pool.claimOf(request, count))) high = count - 1;
      else low = count;
    }
    return low;
  }

  private grant(need: Need, demand: Demand): void {
    const { work, request, labels, spark } = need;
    this.trial.grant(work, {
      ...this.state.pool.claimOf(request, demand.processes),
      cores: demand.cores,
    });
    const { processes, cores } = this.room.claim(need, demand);
    if (processes === 0) return;
    const each = this.state.pool.claimOf(request);
    const require = labels.require.map(({ text }) => text).sort();
    const avoid = labels.avoid.map(({ text }) => text).sort();
    const key = JSON.stringify([requestKey(each), require, avoid, spark?.version]);
    const earlier = this.lacks.get(key);
    this.lacks.set(key, {
      processes: processes + (earlier?.processes ?? 0),
      each,
      cores: cores + (earlier?.cores ?? 0),
      require,
      avoid,
      sparkVersion: spark?.version,
    });
  }
}

function least(request: ResourceRequest, processes: number): Demand {
  return { processes, cores: processes * leastCores(request) };
}
