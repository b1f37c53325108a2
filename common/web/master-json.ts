// The master's /json/ page: Spark's fields in Spark's order, then ours.
import { stateName } from '../format.js';
import { freeResourceMap, javaDate, resourceMap } from './spark-shapes.js';
import { describeUnclaimed } from './worker-state.js';
import {
  type ApplicationInfo,
  type ClusterStatus,
  type DriverInfo,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';

type Json = Record<string, unknown>;

export function masterJson(
  { master, workers, applications, drivers }: ClusterStatus,
  nowMs: number,
): Json {
  const alive = workers.filter((worker) => worker.state === WorkerState.ALIVE);
  const sum = (of: (worker: WorkerInfo) => number | undefined): number =>
    alive.reduce((total, worker) => total + (of(worker) ?? 0), 0);
  return {
    url: master!.url,
    workers: workers.map(workerJson),
    aliveworkers: alive.length,
    cores: sum((worker) => worker.description!.capacity?.cores),
    coresused: sum((worker) => worker.used?.cores),
    memory: sum((worker) => worker.description!.capacity?.memoryMib),
    memoryused: sum((worker) => worker.used?.memoryMib),
    resources: alive.map((worker) => resourceMap(worker.description!.capacity)),
    resourcesused: alive.map((worker) => resourceMap(worker.used)),
    activeapps: applications
      .filter((each) => !each.endedAtMs)
      .map((each) => applicationJson(each, nowMs)),
    completedapps: applications
      .filter((each) => each.endedAtMs)
      .map((each) => applicationJson(each, nowMs)),
    activedrivers: drivers.filter((each) => !each.endedAtMs).map(driverJson),
    completeddrivers: drivers.filter((each) => each.endedAtMs).map(driverJson),
    status: stateName(master!.state),
    leader: master!.leaderUrl || undefined,
  };
}

function workerJson(worker: WorkerInfo): Json {
  const { description, used, state, lastHeartbeatMs, exclusion, departure } = worker;
  const { id, host, port, webUiUrl, capacity, installations, labels } = description!;
  const { cores = 0, memoryMib = 0 } = used ?? {};
  return {
    id,
    host,
    port,
    webuiaddress: webUiUrl,
    cores: capacity!.cores,
    coresused: cores,
    coresfree: capacity!.cores - cores,
    memory: capacity!.memoryMib,
    memoryused: memoryMib,
    memoryfree: capacity!.memoryMib - memoryMib,
    resources: resourceMap(capacity),
    resourcesused: resourceMap(used),
    resourcesfree: freeResourceMap(capacity, used),
    state: stateName(state),
    lastheartbeat: lastHeartbeatMs,
    sparkversions: installations.map(({ version }) => version),
    reason: exclusion || describeUnclaimed(worker),
    labels: labels.length > 0 ? labels : undefined,
    departure: departure?.replace('DEPARTURE_', ''),
    hearthversion: description!.hearthVersion || undefined,
    hostuse: worker.host,
    cordon: worker.cordon && { reason: worker.cordon.reason, since: worker.cordon.changedAtMs },
  };
}

function applicationJson(application: ApplicationInfo, nowMs: number): Json {
  const { memoryMib = 0, custom = [] } = application.executor ?? {};
  return {
    id: application.id,
    starttime: application.startedAtMs,
    name: application.name,
    cores: application.cores,
    user: application.user,
    memoryperexecutor: memoryMib,
    memoryperslave: memoryMib,
    resourcesperexecutor: custom,
    resourcesperslave: custom,
    submitdate: javaDate(application.startedAtMs),
    state: stateName(application.state),
    duration: (application.endedAtMs || nowMs) - application.startedAtMs,
    reason: application.reason?.summary,
    queue: application.queue,
  };
}

function driverJson(driver: DriverInfo): Json {
  return {
    id: driver.id,
    starttime: String(driver.submittedAtMs),
    state: stateName(driver.state),
    cores: driver.request?.cores ?? 0,
    memory: driver.request?.memoryMib ?? 0,
    resources: resourceMap(driver.resources),
    submitdate: javaDate(driver.submittedAtMs),
    worker: driver.workerId || 'None',
    mainclass: driver.main,
    reason: driver.reason?.summary,
    queue: driver.queue,
  };
}
