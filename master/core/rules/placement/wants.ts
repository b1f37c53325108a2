import type { Application, Profile, Work } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { isOutOfRetries } from '../lifecycle/launch-health.js';
import type { Headroom } from './headroom.js';
import { coreCap } from './limits.js';
import { chooseSpark, driverNeed, executorNeed, type Need } from './need.js';

/**
 * A profile without executors that wants some, or else one with fewer than a stated number. An
 * application that takes whatever is free does not wait once it has an executor.
 */
export function shortProfile(state: State, application: Application): Profile | undefined {
  if (missingFromGang(application) > 0) return application.profiles[0];
  const wanting = application.profiles.filter((profile) => profile.executors < profile.target);
  const coresLeft = coreCap(state, application) - application.cores;
  const isCapped = application.description.maxCores !== undefined;
  return (
    wanting.find((profile) => profile.executors === 0) ??
    wanting.find(
      (profile) =>
        (isCapped || profile.target < Infinity) && coresLeft >= leastCores(profile.request),
    )
  );
}

/** The next thing that work would take: a driver's room, an executor, or all that a gang lacks. */
export interface Want {
  work: Work;
  need: Need;
  /** How many processes must start together. */
  count: number;
  profile?: Profile;
}

/**
 * Undefined if room would be of no use to it now. `stated` leaves out an application that runs
 * and merely takes whatever is free.
 */
export function wantOf(
  state: State,
  work: Work,
  headroom: Headroom,
  kind: 'stated' | 'any',
): Want | undefined {
  const profile = work.kind === 'application' ? wantedProfile(state, work, kind) : undefined;
  if (work.kind === 'application' && !profile) return undefined;
  const spark = chooseSpark(state, work);
  if (spark.kind !== 'chosen') return undefined;
  if (work.kind === 'driver')
    return { work, need: driverNeed(state, work, spark.version, headroom), count: 1 };
  const need = executorNeed(state, work, profile!, spark.version);
  return { work, need, count: missingFromGang(work) || 1, profile };
}

export function wantedProfile(
  state: State,
  application: Application,
  kind: 'stated' | 'any',
): Profile | undefined {
  if (application.link === undefined || isOutOfRetries(state, application)) return undefined;
  const short = shortProfile(state, application);
  if (short || kind === 'stated') return short;
  const cores = coreCap(state, application) - application.cores;
  return application.profiles.find(
    ({ executors, target, request }) => executors < target && leastCores(request) <= cores,
  );
}
