import { launchExecutor } from '../lifecycle/executors.js';
import { isOutOfRetries } from '../lifecycle/launch-health.js';
import type { Application, Profile, Worker } from '../../state/model.js';
import { leastCores } from '../../state/resources.js';
import type { World } from '../../state/state.js';
import { planExecutors } from './executor-plan.js';
import { chooseSpark, executorNeed, fits, type Need } from './need.js';
import type { Pass } from './pass.js';

export function coreCap(world: World, application: Application): number {
  return application.description.maxCores ?? world.config.defaultCores;
}

/** How many more cores the application's and its user's caps allow. */
export function coresLeft(world: World, application: Application): number {
  return Math.min(
    coreCap(world, application) - application.cores,
    world.userCoresLeft(application.description.user),
  );
}

/** The first profile that is below its target, with room under the caps for one more executor. */
export function hungryProfile(world: World, application: Application): Profile | undefined {
  if (application.link === undefined || isOutOfRetries(world, application)) return undefined;
  const cores = coresLeft(world, application);
  return application.profiles.find(
    (profile) => profile.executors < profile.target && leastCores(profile.request) <= cores,
  );
}

/** Grants the application what it wants, up to `maxCores`, and returns the cores granted. */
export function placeExecutors(
  world: World,
  pass: Pass,
  application: Application,
  maxCores = Infinity,
): number {
  if (!hungryProfile(world, application)) return 0;
  const spark = chooseSpark(world, application);
  if (spark.kind !== 'chosen') return 0;
  const before = application.cores;
  for (const profile of application.profiles) {
    const cores = Math.min(coresLeft(world, application), maxCores - (application.cores - before));
    placeProfile(world, pass, profile, executorNeed(application, profile, spark.version), cores);
  }
  return application.cores - before;
}

function placeProfile(world: World, pass: Pass, profile: Profile, need: Need, cores: number): void {
  const application = need.application!;
  const executors = Math.min(profile.target - profile.executors, pass.launchesLeft);
  if (executors <= 0 || cores < leastCores(profile.request)) return;
  const { open } = world.pool;
  const candidates = fitting(pass.shortlist(profile, need, open) ?? open, need);
  const { spreadOutApps } = world.config;
  const grants = planExecutors(candidates, profile.request, { cores, executors }, spreadOutApps);

  const launched = { executors: 0, cores: 0 };
  for (const grant of grants) {
    application.sparkVersion = need.spark?.version ?? '';
    for (let count = 0; count < grant.executors; count++)
      launchExecutor(world, application, profile, grant.worker, grant.cores / grant.executors);
    launched.executors += grant.executors;
    launched.cores += grant.cores;
  }
  pass.launchesLeft -= launched.executors;
  if (launched.executors < executors && cores - launched.cores >= leastCores(profile.request))
    pass.starve(profile, need);
  if (grants.length === 0) return;
  pass.served.add(application);
  const workers = grants.length > 10 ? grants.length : grants.map((grant) => grant.worker.id);
  world.log('info', { application: application.id, ...launched, workers }, 'launching executors');
}

function* fitting(workers: Iterable<Worker>, need: Need): Generator<Worker> {
  for (const worker of workers) if (fits(worker, need)) yield worker;
}
