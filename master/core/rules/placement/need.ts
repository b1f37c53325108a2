import type {
  ResourceRequest,
  SparkRequirement,
} from '../../../../proto/gen/hearth/v1/resources.js';
import type { SparkChoice } from '../../state/installations.js';
import type { LabelTerms } from '../../state/labels.js';
import type { Application, Driver, Profile, Work } from '../../state/model.js';
import type { State } from '../../state/state.js';
import type { Headroom } from './headroom.js';
import { RoomView } from './reserved-room.js';

/** What one more executor or driver demands of a worker. */
export interface Need {
  work: Work;
  request: ResourceRequest;
  labels: LabelTerms;
  room: RoomView;
  /** With the exact release. */
  spark?: SparkRequirement;
  /** For an executor: whose exclusions, back-offs and shuffle service count. */
  application?: Application;
  /** For a driver: the room that it must leave for executors. */
  headroom?: Headroom;
}

export function chooseSpark(state: State, owner: Work): SparkChoice {
  const { spark } = owner.description;
  const pinned = owner.kind === 'application' ? owner.sparkVersion : '';
  return !spark || pinned ? { kind: 'chosen', version: pinned } : state.installations.choose(spark);
}

export function executorNeed(
  state: State,
  application: Application,
  profile: Profile,
  version: string,
): Need {
  const { spark } = application.description;
  return {
    work: application,
    request: profile.request,
    labels: application.terms.executorLabels,
    room: new RoomView(state, application),
    spark: spark && { ...spark, version },
    application,
  };
}

export function driverNeed(
  state: State,
  driver: Driver,
  version: string,
  headroom: Headroom,
): Need {
  const { resources, spark } = driver.description;
  return {
    work: driver,
    request: resources!,
    labels: driver.terms.driverLabels,
    room: new RoomView(state, driver),
    spark: spark && { ...spark, version },
    headroom,
  };
}
