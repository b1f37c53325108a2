import type { Application, Executor, Worker } from '../../state/model.js';
import { holds, leastCores } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { roomBeside } from '../../state/worker-pool.js';
import { suits } from '../placement/constraints.js';
import { hungryProfile } from '../placement/executor-placement.js';
import { byNeediness, divide, wantedCores } from '../placement/fair-shares.js';
import { chooseSpark, executorNeed, type Need } from '../placement/need.js';
import { evict } from './evict.js';

type Shares = Map<Application, number>;

/**
 * Preempts for applications that have been below their fair share for the grace period. Used under
 * FAIR when placement does not go by turns (see `turns.ts`).
 */
export function preemptForShares(state: State): void {
  const { elapsedMs } = state.clock;
  const shares = currentShares(state);
  const overdue: Application[] = [];
  for (const [application, share] of shares) {
    const profile = hungryProfile(state, application);
    if (!profile || application.cores + leastCores(profile.request) > share) {
      application.belowShareSinceMs = undefined;
      continue;
    }
    application.belowShareSinceMs ??= elapsedMs;
    if (elapsedMs - application.belowShareSinceMs >= state.config.preemptionGraceMs)
      overdue.push(application);
  }
  if (overdue.length === 0) return;

  const hosts = new Set<Worker>();
  let vacatingCores = 0;
  for (const [application, share] of shares) {
    for (const executor of application.executors.values()) {
      const { worker, resources } = executor;
      if (worker.vacating.has(executor) && worker.link !== undefined)
        vacatingCores += resources.cores;
      else if (application.cores > share) hosts.add(worker);
    }
  }
  // The last round's room has yet to arrive.
  if (vacatingCores > 0) return;
  for (const application of overdue.sort(byNeediness)) makeRoom(state, application, shares, hosts);
}

function currentShares(state: State): Shares {
  let cores = state.pool.totals.cores;
  for (const driver of state.drivers.active.values()) cores -= driver.resources.cores;
  const claims = [...state.applications.active.values()].map((application) => ({
    application,
    floor: 0,
    ceiling: hungryProfile(state, application)
      ? wantedCores(state, application)
      : application.cores,
  }));
  return divide(state, Math.max(0, cores), claims);
}

function makeRoom(state: State, claimant: Application, shares: Shares, hosts: Set<Worker>): void {
  const spark = chooseSpark(state, claimant);
  if (spark.kind !== 'chosen') return;
  const need = executorNeed(state, claimant, hungryProfile(state, claimant)!, spark.version);
  let owedCores = shares.get(claimant)! - claimant.cores;
  for (const worker of hosts) {
    if (!suits(worker, need)) continue;
    while (owedCores >= leastCores(need.request)) {
      const victims = victimsOn(worker, need, shares);
      if (!victims) break;
      for (const victim of victims) evict(state, victim, claimant, 'which was below its share');
      owedCores -= victims.reduce((sum, victim) => sum + victim.resources.cores, 0);
    }
  }
}

/** The youngest executors whose end makes room for one of the claimant's, if there are enough. */
function victimsOn(worker: Worker, need: Need, shares: Shares): Executor[] | undefined {
  const victims: Executor[] = [];
  for (const child of [...worker.children.values()].reverse()) {
    if (child.kind !== 'executor' || !child.counted) continue;
    const { application, profile, resources } = child;
    // A driver that cannot be told would blame its tasks.
    if (application.link === undefined) continue;
    const taken = victims
      .filter((victim) => victim.application === application)
      .reduce((sum, victim) => sum + victim.resources.cores, 0);
    const surplus = application.cores - taken - shares.get(application)!;
    // An executor of no fixed size may go whole: its application gets a smaller one back.
    if (surplus < (profile.request.cores > 0 ? resources.cores : 1)) continue;
    victims.push(child);
    const room = roomBeside(worker, (other) => !victims.includes(other as Executor));
    if (holds(room, need.request)) return victims;
  }
  return undefined;
}
