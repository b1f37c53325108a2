import type { ResourceRequest, SparkRequirement } from '../../../../proto/gen/hearth/v1/resources.js';
import { hasClasses, type SparkChoice } from '../../state/installations.js';
import type { Application, Driver, Profile, Worker } from '../../state/model.js';
import { holds } from '../../state/resources.js';
import type { World } from '../../state/state.js';

/** What one more executor or driver demands of a worker. */
export interface Need {
  request: ResourceRequest;
  /** With the exact release. */
  spark?: SparkRequirement;
  /** For an executor: whose exclusions, back-offs and shuffle service count. */
  application?: Application;
}

export function chooseSpark(world: World, owner: Application | Driver): SparkChoice {
  const { spark } = owner.description;
  const pinned = 'profiles' in owner ? owner.sparkVersion : '';
  return !spark || pinned ? { kind: 'chosen', version: pinned } : world.installations.choose(spark);
}

export function executorNeed(application: Application, profile: Profile, version: string): Need {
  const { spark } = application.description;
  return { request: profile.request, spark: spark && { ...spark, version }, application };
}

export function driverNeed({ description }: Driver, version: string): Need {
  const { resources, spark } = description;
  return { request: resources!, spark: spark && { ...spark, version } };
}

export function hasSpark(worker: Worker, { spark }: Need): boolean {
  return (
    !spark ||
    worker.description.installations.some(
      (installation) => installation.version === spark.version && hasClasses(installation, spark),
    )
  );
}

export function lacksShuffleService(worker: Worker, { application }: Need): boolean {
  return !worker.hasShuffleService && application?.description.needsShuffleService === true;
}

export function isExcludedFor(worker: Worker, { application }: Need): boolean {
  return application?.exclusions.hosts.has(worker.description.host) === true;
}

export function isBackingOff(worker: Worker, { application }: Need): boolean {
  return application?.health.backoffs.get(worker.id)?.timer !== undefined;
}

/** Whether the worker would do if it had the room. */
export function suits(worker: Worker, need: Need): boolean {
  return (
    hasSpark(worker, need) &&
    !lacksShuffleService(worker, need) &&
    !isExcludedFor(worker, need) &&
    !isBackingOff(worker, need)
  );
}

export function fits(worker: Worker, need: Need): boolean {
  return holds(worker.free, need.request) && suits(worker, need);
}
