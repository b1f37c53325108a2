import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import type { TimelineEntry } from '../../../proto/gen/hearth/v1/cluster.js';
import type { StoredApplication } from '../../../proto/gen/hearth/v1/master_state.js';
import { childKey } from './ids.js';
import type { Application } from './model.js';
import type { World } from './state.js';
import { writeOff } from './write-offs.js';

const MAX_TIMELINE_ENTRIES = 200;

/** Lists an application as active. It has no profile yet. */
export function addApplication(world: World, stored: StoredApplication): Application {
  const application: Application = {
    ...stored,
    description: stored.description!,
    endedAtMs: 0,
    state: ApplicationState.WAITING,
    profiles: [],
    executors: new Map(),
    endedExecutors: new Map(),
    nextExecutorId: 0,
    cores: 0,
    sparkVersion: '',
    workerIds: new Set(),
    health: { failures: 0, provenExecutors: 0, lastFailure: '', backoffs: new Map() },
    allocation: { initializing: true, nextIncrease: 1 },
    exclusions: {
      executors: new Map(),
      hosts: new Map(),
      failures: new Map(),
      reportIds: new Set(),
    },
    stages: [],
    timeline: [],
  };
  world.applications.set(application.id, application);
  world.applicationsByToken.set(application.token, application);
  const { driverId } = application.description;
  if (driverId) {
    const siblings = world.applicationsByDriver.get(driverId) ?? new Set();
    world.applicationsByDriver.set(driverId, siblings.add(application));
  }
  return application;
}

export function unlistApplication(world: World, application: Application): void {
  world.applications.delete(application.id);
  const { driverId } = application.description;
  const siblings = world.applicationsByDriver.get(driverId);
  siblings?.delete(application);
  if (siblings?.size === 0) world.applicationsByDriver.delete(driverId);
}

export function retainApplication(world: World, application: Application): void {
  const { finishedApplications } = world;
  finishedApplications.set(application.id, application);
  if (finishedApplications.size > world.config.retainedApplications)
    forgetApplication(world, finishedApplications.values().next().value!);
}

export function forgetApplication(world: World, application: Application): void {
  world.beganEmpty = false;
  for (const { worker, info } of application.executors.values())
    writeOff(world, worker, [childKey({ ownerId: application.id, executorId: info.id })]);
  world.finishedApplications.delete(application.id);
  world.applicationsByToken.delete(application.token);
  world.records.dropApplication(application);
}

export function addToTimeline(
  world: World,
  { timeline }: Application,
  entry: Pick<TimelineEntry, 'kind' | 'message'> & Partial<TimelineEntry>,
): void {
  timeline.push({ atMs: world.clock.nowMs, host: '', ...entry });
  if (timeline.length > MAX_TIMELINE_ENTRIES) timeline.shift();
}
