import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import {
  type ApplicationDetail,
  type ApplicationInfo,
  type DriverInfo,
  DriverState,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { QueueInfo } from '../../proto/gen/hearth/v1/scheduling.js';
import type { ClusterTotals, WorkerChild, WorkerDetail } from '../master-api.js';
import { exclusionsOf } from './rules/lifecycle/exclusion.js';
import { executorInfos } from './rules/lifecycle/executors.js';
import { unclaimedOwners } from './rules/lifecycle/strays.js';
import { shortProfile } from './rules/placement/wants.js';
import type { Application, Driver, Work, Worker } from './state/model.js';
import type { Queue } from './state/queue-tree.js';
import { leastCores, subtract } from './state/resources.js';
import type { State } from './state/state.js';
import { missingFromGang } from './state/terms.js';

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
    host: worker.state === WorkerState.DEAD ? undefined : worker.host,
    cordon: worker.cordon?.on ? worker.cordon : undefined,
    unclaimed: counts.stray > 0 ? unclaimedOwners(worker) : [],
  };
}

export function workerDetail(worker: Worker): WorkerDetail {
  const children = [...worker.children.values()].flatMap((child): WorkerChild[] => {
    if (child.kind === 'stray') return [];
    const { cores, memoryMib } = child.resources;
    const { id, description } = child.kind === 'driver' ? child : child.application;
    const { name, user } = description;
    const own =
      child.kind === 'driver'
        ? { state: child.state }
        : { state: child.info.state, executorId: child.info.id };
    return [{ ownerId: id, name, user, cores, memoryMib, ...own }];
  });
  return { info: workerInfo(worker), children };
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
    ...queueAndPriority(state, application),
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

export function driverInfo(state: State, driver: Driver): DriverInfo {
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
    ...queueAndPriority(state, driver),
  };
}

function queueAndPriority(
  { queues }: State,
  { terms }: Work,
): Pick<DriverInfo, 'queue' | 'priority'> {
  return {
    queue: queues.areConfigured ? terms.queue.name : undefined,
    priority: terms.priority || undefined,
  };
}

export function queueInfos(state: State): QueueInfo[] {
  if (!state.queues.areConfigured) return [];
  const infos = new Map(state.queues.all().map((queue) => [queue, queueInfo(queue)]));
  const inUse = new Set<Queue>();
  for (const work of [...state.applications.active.values(), ...state.drivers.active.values()]) {
    inUse.add(work.terms.queue);
    const cores = coresWaitedFor(state, work);
    for (const queue of cores > 0 ? work.terms.queue.path : []) {
      infos.get(queue)!.waitingApplications++;
      infos.get(queue)!.waitingCores += cores;
    }
  }
  return [...infos].flatMap(([queue, info]) => (queue.isRemoved && !inUse.has(queue) ? [] : info));
}

function queueInfo(queue: Queue): QueueInfo {
  const { name, hasChildren, guaranteed, max, weight, held } = queue;
  const finite = (value: number): number | undefined => (value === Infinity ? undefined : value);
  return {
    name,
    hasChildren,
    removed: queue.isRemoved,
    guaranteedCores: guaranteed.cores,
    guaranteedMemoryMib: guaranteed.memoryMib,
    maxCores: finite(max.cores),
    maxMemoryMib: finite(max.memoryMib),
    weight,
    maxRunningApplications: finite(queue.maxRunningApplications),
    cores: held.cores,
    memoryMib: held.memoryMib,
    devices: [...held.devices].map(([device, amount]) => ({ name: device, amount })),
    runningApplications: queue.running,
    waitingApplications: 0,
    waitingCores: 0,
  };
}

function coresWaitedFor(state: State, work: Work): number {
  if (work.kind === 'driver') return work.worker ? 0 : leastCores(work.description.resources!);
  const profile = shortProfile(state, work);
  if (!profile) return 0;
  const step = leastCores(profile.request);
  const { maxCores = Infinity } = work.description;
  const stated = Math.min((profile.target - profile.executors) * step, maxCores - work.cores);
  // Spark's drivers spell "no limit" as the largest number that they have.
  return Math.max(stated < 2 ** 30 ? stated : 0, step * (missingFromGang(work) || 1));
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
