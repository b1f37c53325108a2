import type { Amount } from '../../../../common/config/queues.js';
import { plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import { ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import type { Application, Driver, Profile, Work } from '../../state/model.js';
import { requestKey } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { isOpen } from '../../state/worker-pool.js';
import { describeGang } from '../placement/gangs.js';
import { Headroom, headroomKey } from '../placement/headroom.js';
import { coreCap, limitReached } from '../placement/limits.js';
import { chooseSpark, driverNeed, executorNeed, type Need } from '../placement/need.js';
import { reservationsBefore } from '../placement/reserved-room.js';
import { shortProfile } from '../placement/wants.js';
import { describeMissingSpark, describeNoWorkers, reason } from '../placement/wording.js';
import { describeSurvey, survey, type Survey } from './survey.js';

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
  private readonly headroom: Headroom;

  constructor(private readonly state: State) {
    this.headroom = new Headroom(state);
  }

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
    const profile = shortProfile(this.state, application);
    const failing = describeFailures(application);
    const unplaced = profile && this.unplaced(application, profile);
    if (failing) return { ...failing, details: unplaced?.details ?? [] };
    if (!unplaced || profile.executors === 0) return unplaced;
    const held =
      profile.target === Infinity
        ? `${application.cores} of ${plural(coreCap(this.state, application), 'core')}`
        : `${profile.executors} of ${plural(profile.target, 'executor')}`;
    return reason(PARTLY_PLACED, `It runs with ${held}. ${unplaced.summary}`, unplaced.details);
  }

  driver(driver: Driver): WaitReason | undefined {
    return (
      this.limited(driver, this.state.pool.claimOf(driver.description.resources!)) ??
      this.withSpark(driver, (version) => driverNeed(this.state, driver, version, this.headroom))
    );
  }

  private unplaced(application: Application, profile: Profile): WaitReason | undefined {
    return (
      this.limited(
        application,
        this.state.pool.claimOf(profile.request, missingFromGang(application) || 1),
      ) ??
      this.withSpark(application, (version) =>
        executorNeed(this.state, application, profile, version),
      )
    );
  }

  private limited(work: Work, wanted: Amount): WaitReason | undefined {
    const { state, headroom } = this;
    const limit = limitReached(state, work, wanted, headroom);
    return (
      limit && reason(limit.code, limit.explain(state, work, wanted[limit.resource], headroom))
    );
  }

  /** Undefined if a worker has room, so that the next pass places it. */
  private withSpark(owner: Work, needOf: (version: string) => Need): WaitReason | undefined {
    const { state } = this;
    const choice = chooseSpark(state, owner);
    if (choice.kind !== 'chosen') {
      return state.pool.totals.workers > 0
        ? describeMissingSpark(state, owner.description.spark!, choice)
        : describeNoWorkers(state);
    }
    const need = needOf(choice.version);
    this.holders ??= [...state.applications.active.values()].sort((a, b) => b.cores - a.cores);
    const findings = this.survey(need);
    const noRoom = findings && describeSurvey(state, need, findings, this.holders);
    if (owner.kind === 'driver' || missingFromGang(owner) === 0) return noRoom;
    this.visitsLeft -= state.workers.size;
    return describeGang(state, need, this.holders, noRoom);
  }

  private survey(need: Need): Survey {
    const { work, application, request, spark } = need;
    const isSpecial = application?.exclusions.hosts.size || application?.health.backoffs.size;
    const key = [
      requestKey(request),
      spark && `${spark.version}/${spark.fingerprint}`,
      application?.description.needsShuffleService,
      isSpecial && application.id,
      work.kind === 'driver' && headroomKey(work),
      need.labels.key,
      reservationsBefore(this.state, work, ({ workers }) => [...workers].some(isOpen))
        .map(({ number }) => number)
        .join(),
    ].join('|');
    this.visitsLeft -= this.state.reservations.size;
    if (!this.surveys.has(key)) {
      this.visitsLeft -= this.state.workers.size;
      this.surveys.set(key, survey(this.state, need));
    }
    return this.surveys.get(key);
  }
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
