import type { Application, Profile, Worker } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { grantExecutor, launchExecutor } from '../lifecycle/executors.js';
import { isOutOfRetries } from '../lifecycle/launch-health.js';
import { fits } from './constraints.js';
import { type Budget, planExecutors } from './executor-plan.js';
import { coresLeft } from './limits.js';
import { chooseSpark, executorNeed, type Need } from './need.js';
import type { Pass } from './pass.js';

/** The first profile that is below its target, with room under the caps for one more executor. */
export function hungryProfile(state: State, application: Application): Profile | undefined {
  if (application.link === undefined || isOutOfRetries(state, application)) return undefined;
  const cores = coresLeft(state, application);
  return application.profiles.find(
    (profile) => profile.executors < profile.target && leastCores(profile.request) <= cores,
  );
}

/** Grants the application what it wants, up to `maxCores`, and returns the cores granted. */
export function placeExecutors(
  state: State,
  pass: Pass,
  application: Application,
  maxCores = Infinity,
): number {
  if (!hungryProfile(state, application)) return 0;
  const spark = chooseSpark(state, application);
  if (spark.kind !== 'chosen') return 0;
  const before = application.cores;
  for (const profile of application.profiles) {
    const cores = Math.min(coresLeft(state, application), maxCores - (application.cores - before));
    placeProfile(
      state,
      pass,
      profile,
      executorNeed(state, application, profile, spark.version),
      cores,
    );
  }
  return application.cores - before;
}

function placeProfile(state: State, pass: Pass, profile: Profile, need: Need, cores: number): void {
  const application = need.application!;
  const executors = Math.min(profile.target - profile.executors, pass.launchesLeft);
  if (executors <= 0 || cores < leastCores(profile.request)) return;
  const { open } = state.pool;
  const candidates = fitting(pass.shortlist(profile, need, open) ?? open, need);
  const { spreadOutApps } = state.config;
  const grants = planExecutors(candidates, profile.request, { cores, executors }, spreadOutApps);

  const launched = { executors: 0, cores: 0 };
  for (const grant of grants) {
    application.sparkVersion = need.spark?.version ?? '';
    for (let count = 0; count < grant.executors; count++)
      launchExecutor(
        state,
        grantExecutor(state, application, profile, grant.worker, grant.cores / grant.executors),
      );
    launched.executors += grant.executors;
    launched.cores += grant.cores;
  }
  pass.launchesLeft -= launched.executors;
  if (launched.executors < executors && cores - launched.cores >= leastCores(profile.request))
    pass.noteNoRoom(profile, need);
  if (grants.length > 0)
    noteLaunches(
      state,
      pass,
      application,
      launched,
      grants.map(({ worker }) => worker),
    );
}

export function noteLaunches(
  state: State,
  pass: Pass,
  application: Application,
  launched: Budget,
  on: Worker[],
): void {
  pass.served.add(application);
  const workers = on.length > 10 ? on.length : on.map(({ id }) => id);
  state.log('info', { application: application.id, ...launched, workers }, 'launching executors');
}

function* fitting(workers: Iterable<Worker>, need: Need): Generator<Worker> {
  for (const worker of workers) if (fits(worker, need)) yield worker;
}
