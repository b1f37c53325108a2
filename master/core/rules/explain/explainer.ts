import { plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import { ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import type { Application, Driver, Profile } from '../../state/model.js';
import { isAtDriverLimit, isOverUserCap } from '../placement/driver-placement.js';
import { coreCap } from '../placement/executor-placement.js';
import { Headroom } from '../placement/headroom.js';
import { chooseSpark, driverNeed, executorNeed, type Need } from '../placement/need.js';
import { leastCores, requestKey } from '../../state/resources.js';
import type { World } from '../../state/state.js';
import { type Survey, survey } from './survey.js';
import {
  describeMissingSpark,
  describeNoWorkers,
  describeSurvey,
  describeUserCap,
  reason,
} from '../placement/wording.js';

export const PARTLY_PLACED = 'partly-placed';
export const DRIVER_DISCONNECTED = 'driver-disconnected';

/** A survey visits every worker, so one review pays for only so many visits. */
const VISITS_PER_REVIEW = 200_000;

const PROBLEM_CODES: Partial<Record<ProblemKind, string>> = {
  [ProblemKind.DRIVER_UNREACHABLE]: 'driver-unreachable',
  [ProblemKind.SHUFFLE_SERVICE_MISSING]: 'shuffle-service-missing',
};

/** Says why applications and drivers wait. Good for one review; equal needs share a survey. */
export class Explainer {
  private visitsLeft = VISITS_PER_REVIEW;
  private readonly surveys = new Map<string, Survey>();
  private holders?: Application[];
  private headroom?: Headroom;

  constructor(private readonly world: World) {}

  get isSpent(): boolean {
    return this.visitsLeft <= 0;
  }

  application(application: Application): WaitReason | undefined {
    if (application.link === undefined) {
      return reason(
        DRIVER_DISCONNECTED,
        'Its driver is not connected. It ends unless the driver returns within spark.hearth.deploy.applicationTimeout.',
      );
    }
    const profile = shortProfile(this.world, application);
    const failing = describeFailures(application);
    const unplaced = profile && this.unplaced(application, profile);
    if (failing) return { ...failing, details: unplaced?.details ?? [] };
    if (!unplaced || profile.executors === 0) return unplaced;
    const held =
      profile.target === Infinity
        ? `${application.cores} of ${plural(coreCap(this.world, application), 'core')}`
        : `${profile.executors} of ${plural(profile.target, 'executor')}`;
    return reason(PARTLY_PLACED, `It runs with ${held}. ${unplaced.summary}`, unplaced.details);
  }

  driver(driver: Driver): WaitReason {
    const { world } = this;
    if (isAtDriverLimit(world)) {
      return reason(
        'driver-limit',
        `The cluster runs ${plural(world.config.maxDrivers, 'driver')}, the limit of spark.deploy.maxDrivers.`,
      );
    }
    this.headroom ??= new Headroom(world);
    if (isOverUserCap(world, driver) || !this.headroom.allowsUser(driver))
      return describeUserCap(world, driver);
    return this.withSpark(driver, (version) => driverNeed(driver, version));
  }

  private unplaced(application: Application, profile: Profile): WaitReason | undefined {
    const { world } = this;
    const cores = leastCores(profile.request);
    const cap = coreCap(world, application);
    if (cap - application.cores < cores) {
      const key = application.description.maxCores
        ? 'spark.cores.max'
        : 'spark.deploy.defaultCores';
      return reason(
        'core-cap',
        `An executor needs ${plural(cores, 'core')} (spark.executor.cores), but ${key} is ${cap} and it holds ${application.cores}. Raise ${key}.`,
      );
    }
    if (world.userCoresLeft(application.description.user) < cores)
      return describeUserCap(world, application);
    const found = this.withSpark(application, (version) =>
      executorNeed(application, profile, version),
    );
    // A worker has room, so the next pass places it.
    return found.code === 'room-kept-for-executors' ? undefined : found;
  }

  private withSpark(owner: Application | Driver, needOf: (version: string) => Need): WaitReason {
    const { world } = this;
    const choice = chooseSpark(world, owner);
    if (choice.kind !== 'chosen') {
      return world.pool.totals.workers > 0
        ? describeMissingSpark(world, owner.description.spark!, choice)
        : describeNoWorkers(world);
    }
    const need = needOf(choice.version);
    this.holders ??= [...world.applications.values()].sort((a, b) => b.cores - a.cores);
    return describeSurvey(world, need, this.survey(need), this.holders);
  }

  private survey(need: Need): Survey {
    const { application, request, spark } = need;
    const isSpecial = application?.exclusions.hosts.size || application?.health.backoffs.size;
    const key = [
      requestKey(request),
      spark && `${spark.version}/${spark.fingerprint}`,
      application?.description.needsShuffleService,
      isSpecial && application.id,
    ].join('|');
    if (!this.surveys.has(key)) {
      this.visitsLeft -= this.world.workers.size;
      this.surveys.set(key, survey(this.world, need));
    }
    return this.surveys.get(key)!;
  }
}

/**
 * A profile without executors that wants some, or else one with fewer than a stated number. An
 * application that takes whatever is free does not wait once it has an executor.
 */
function shortProfile(world: World, application: Application): Profile | undefined {
  const wanting = application.profiles.filter((profile) => profile.executors < profile.target);
  const coresLeft = coreCap(world, application) - application.cores;
  const isCapped = application.description.maxCores !== undefined;
  return (
    wanting.find((profile) => profile.executors === 0) ??
    wanting.find(
      (profile) =>
        (isCapped || profile.target < Infinity) && coresLeft >= leastCores(profile.request),
    )
  );
}

/** Stays across relaunches, until an executor proves itself. One lone crash is not yet a pattern. */
function describeFailures({ health, executors }: Application): WaitReason | undefined {
  const { problem, failures, lastFailure, provenExecutors } = health;
  if (provenExecutors > 0) return undefined;
  if (problem) return reason(PROBLEM_CODES[problem.kind] ?? 'executors-failing', problem.message);
  if (failures === 0 || (failures === 1 && executors.size > 0)) return undefined;
  return reason(
    'executors-failing',
    `${plural(failures, 'executor')} failed in a row; at spark.deploy.maxExecutorRetries the application fails. ${lastFailure}`,
  );
}
