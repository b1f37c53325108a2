import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import {
  type ApplicationDetail,
  type ApplicationInfo,
  type DriverInfo,
  DriverState,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { ClusterTotals } from '../master-api.js';
import { exclusionsOf } from './rules/lifecycle/exclusion.js';
import { executorInfos } from './rules/lifecycle/executors.js';
import { unclaimedOwners } from './rules/lifecycle/strays.js';
import type { Application, Driver, Worker } from './state/model.js';
import { subtract } from './state/resources.js';
import type { State } from './state/state.js';

const MAX_UINT32 = 2 ** 32 - 1;

export function workerInfo(worker: Worker): WorkerInfo {
  const counts = { executor: 0, driver: 0, stray: 0 };
  for (const child of worker.children.values()) counts[child.kind]++;
  const draining = worker.drain && worker.state === WorkerState.ALIVE;
  return {
    description: worker.description,
    state: draining ? WorkerState.DECOMMISSIONED : worker.state,
    used: subtract(worker.capacity, worker.free),
    lastHeartbeatMs: worker.lastHeartbeatAtMs,
    connected: worker.link !== undefined,
    hasShuffleService: worker.hasShuffleService,
    exclusion: worker.exclusion?.message ?? '',
    noSpace: worker.noSpace,
    executors: counts.executor,
    drivers: counts.driver,
    departure: worker.departure,
    unclaimed: counts.stray > 0 ? unclaimedOwners(worker) : [],
  };
}

export function applicationInfo(state: State, application: Application): ApplicationInfo {
  const { id, description, profiles, sparkVersion } = application;
  const { spark } = description;
  const target = profiles.reduce((sum, profile) => sum + profile.target, 0);
  return {
    id,
    name: description.name,
    user: description.user,
    state: state.recovery.awaited.has(application) ? ApplicationState.UNKNOWN : application.state,
    startedAtMs: application.startedAtMs,
    endedAtMs: application.endedAtMs,
    cores: application.cores,
    executors: profiles.reduce((sum, profile) => sum + profile.executors, 0),
    executor: description.executor,
    maxCores: description.maxCores,
    targetExecutors: target === Infinity ? undefined : Math.min(target, MAX_UINT32),
    reason: application.reason,
    uiUrl: description.uiUrl,
    spark: spark && { ...spark, version: sparkVersion || spark.version },
    driverId: description.driverId,
  };
}

export function applicationDetail(state: State, application: Application): ApplicationDetail {
  return {
    info: applicationInfo(state, application),
    executors: executorInfos(application),
    stages: application.stages,
    properties: application.description.properties,
    exclusions: exclusionsOf(application),
    timeline: [...application.timeline],
  };
}

export function driverInfo(driver: Driver): DriverInfo {
  const { name, user, main, resources, supervise } = driver.description;
  return {
    id: driver.id,
    name,
    user,
    main,
    state: driver.worker?.state === WorkerState.UNKNOWN ? DriverState.UNKNOWN : driver.state,
    request: resources,
    resources: driver.workerId ? driver.resources : undefined,
    workerId: driver.workerId,
    workerAddress: driver.workerAddress,
    submittedAtMs: driver.submittedAtMs,
    endedAtMs: driver.endedAtMs,
    exitCode: driver.exitCode,
    reason: driver.reason,
    supervise,
    restarts: driver.restarts,
    relaunchedAs: driver.relaunchedAs,
  };
}

export function clusterTotals(state: State): ClusterTotals {
  const { workers: aliveWorkers, ...room } = state.pool.totals;
  let waitingApplications = 0;
  for (const application of state.applications.active.values()) {
    if (application.state === ApplicationState.WAITING) waitingApplications++;
  }
  return {
    workers: state.workers.size,
    aliveWorkers,
    ...room,
    executors: state.executors.size,
    applications: state.applications.active.size,
    waitingApplications,
    drivers: state.drivers.active.size,
    waitingDrivers: state.drivers.waiting.size,
  };
}
