import type { Application } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { hungryProfile, placeExecutors } from './executor-placement.js';
import { coresLeft, userCap } from './limits.js';
import type { Pass } from './pass.js';
import { weightOf } from './standing.js';

interface Claim {
  application: Application;
  /** The least and the most cores that it can come out with. */
  floor: number;
  ceiling: number;
}

/** Fewest cores for its weight first; then the one that has been short for longest. */
export function byNeediness(a: Application, b: Application): number {
  const sinceMs = (each: Application): number => each.belowShareSinceMs ?? Number.MAX_SAFE_INTEGER;
  return (
    a.cores / weightOf(a) - b.cores / weightOf(b) || sinceMs(a) - sinceMs(b) || a.number - b.number
  );
}

/** The cores that it would hold if the cluster were endless. */
export function wantedCores(state: State, application: Application): number {
  let more = 0;
  for (const { target, executors, request } of application.profiles) {
    if (executors < target) more += (target - executors) * (request.cores || Infinity);
  }
  return application.cores + Math.max(0, Math.min(more, coresLeft(state, application)));
}

/** Divides the cores in proportion to weight, within each claim's bounds and each user's cap. */
export function divide(state: State, cores: number, claims: Claim[]): Map<Application, number> {
  const byUser = new Map<string, Claim[]>();
  for (const claim of claims) {
    const { user } = claim.application.description;
    if (!byUser.has(user)) byUser.set(user, []);
    byUser.get(user)!.push(claim);
  }
  const capped = [...byUser].flatMap(([user, own]) => {
    const allowance = heldBy(own) + Math.max(0, userCap(state, user) - state.usage.coresOf(user));
    if (allowance === Infinity) return own;
    return fill(allowance, own).map((ceiling, at) => ({ ...own[at]!, ceiling }));
  });
  const shares = fill(cores, capped);
  return new Map(
    capped.map(({ application }, at) => [application, Math.floor(shares[at]! + 1e-6)]),
  );
}

function heldBy(claims: Claim[]): number {
  return claims.reduce((sum, { application }) => sum + application.cores, 0);
}

/** Raises one level of cores for each unit of weight until the cores are used up. */
function fill(cores: number, claims: Claim[]): number[] {
  const shareAt = (level: number, { application, floor, ceiling }: Claim): number =>
    Math.min(Math.max(level * weightOf(application), floor), ceiling);
  let low = 0;
  let high = claims.reduce((most, each) => Math.max(most, cores / weightOf(each.application)), 0);
  for (let round = 0; round < 64; round++) {
    const level = (low + high) / 2;
    if (claims.reduce((sum, claim) => sum + shareAt(level, claim), 0) > cores) high = level;
    else low = level;
  }
  return claims.map((claim) => shareAt(low, claim));
}

/**
 * Hands out the free cores so as to even out the shares. What one application cannot use, for want
 * of a worker that suits it, is divided again among the rest, so no core idles while one could.
 */
export function placeFairly(state: State, pass: Pass): void {
  let contenders = [...state.applications.active.values()];
  while (state.pool.openCores > 0 && pass.launchesLeft > 0) {
    contenders = contenders.filter((each) => hungryProfile(state, each)).sort(byNeediness);
    if (contenders.length === 0) return;
    const claims = contenders.map((application) => ({
      application,
      floor: application.cores,
      ceiling: wantedCores(state, application),
    }));
    const shares = divide(state, heldBy(claims) + state.pool.openCores, claims);
    const stepOf = (each: Application): number => {
      const profile = hungryProfile(state, each);
      return profile ? leastCores(profile.request) : Infinity;
    };
    const owed = (each: Application): number => shares.get(each)! - each.cores;
    // Once no share has room for a whole executor, the rest goes out one executor at a time.
    const remainderOnly = contenders.every((each) => owed(each) < stepOf(each));
    contenders = contenders.filter((each) => {
      const quota = remainderOnly ? stepOf(each) : owed(each);
      return quota < stepOf(each) || placeExecutors(state, pass, each, quota) > 0;
    });
  }
}
