import { plural } from '../../../../common/format.js';
import type { Application, Work } from '../../state/model.js';
import type { State } from '../../state/state.js';
import type { Headroom } from './headroom.js';

/** A cap that holds work back whichever worker has room, and the words for it. */
export interface Limit {
  /** The code of the reason for waiting. */
  code: string;
  /** How many more cores it allows. For a driver, `headroom` tells what its executors will need. */
  left(state: State, work: Work, headroom?: Headroom): number;
  /** The cause, its numbers and the remedy. */
  explain(state: State, work: Work, cores: number): string;
}

/** Placement stays within all of these, and a wait is explained by the first that is reached. */
const LIMITS: readonly Limit[] = [
  {
    code: 'driver-limit',
    left: ({ drivers, config }, work) =>
      work.kind === 'driver' && drivers.active.size - drivers.waiting.size >= config.maxDrivers
        ? 0
        : Infinity,
    explain: ({ config }) =>
      `The cluster runs ${plural(config.maxDrivers, 'driver')}, the limit of spark.deploy.maxDrivers.`,
  },
  {
    code: 'core-cap',
    left: (state, work) => (work.kind === 'driver' ? Infinity : coreCap(state, work) - work.cores),
    explain(state, work, cores) {
      const application = work as Application;
      const key = application.description.maxCores
        ? 'spark.cores.max'
        : 'spark.deploy.defaultCores';
      return `An executor needs ${plural(cores, 'core')} (spark.executor.cores), but ${key} is ${coreCap(state, application)} and it holds ${application.cores}. Raise ${key}.`;
    },
  },
  {
    code: 'user-cap',
    left(state, work, headroom) {
      const { user } = work.description;
      const cap = userCap(state, user);
      const kept = work.kind === 'driver' && cap < Infinity ? headroom?.keptUnderUserCap(work) : 0;
      return cap - Math.max(state.usage.coresOf(user), kept ?? 0);
    },
    explain(state, { description: { user } }) {
      const key = state.config.maxCoresByUser.has(user)
        ? `user.${user}.maxCores`
        : 'maxCoresPerUser';
      return `The user ${user} holds ${state.usage.coresOf(user)} of the ${plural(userCap(state, user), 'core')} that spark.hearth.deploy.${key} allows, which leaves too few. End one of that user's applications, or raise the cap.`;
    },
  },
];

/** The first limit that leaves the work fewer cores than this. */
export function limitReached(
  state: State,
  work: Work,
  cores: number,
  headroom?: Headroom,
): Limit | undefined {
  return LIMITS.find((limit) => limit.left(state, work, headroom) < cores);
}

export function coresLeft(state: State, application: Application): number {
  let cores = Infinity;
  for (const limit of LIMITS) cores = Math.min(cores, limit.left(state, application));
  return cores;
}

export function coreCap(state: State, application: Application): number {
  return application.description.maxCores ?? state.config.defaultCores;
}

export function userCap({ config }: State, user: string): number {
  return config.maxCoresByUser.get(user) ?? config.maxCoresPerUser;
}
