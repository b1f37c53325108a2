import { UserError } from '../../../common/errors.js';
import { WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type {
  Heartbeat,
  WorkerDescription,
  WorkerMessage,
  WorkerRegistration,
} from '../../../proto/gen/hearth/v1/worker.js';
import { onChildReport, reconcile } from './child-reports.js';
import { onDrainSignal, reconcileDrain, settleUndo } from '../rules/lifecycle/draining.js';
import type { LinkId } from '../events.js';
import { dismiss } from '../rules/lifecycle/executors.js';
import { childKey } from '../state/ids.js';
import { addressOf, detachWorker, heardFrom, removeWorker } from '../rules/lifecycle/liveness.js';
import { onLogReply } from '../rules/log-relay.js';
import type { Worker } from '../state/model.js';
import { answered } from './restore.js';
import { NO_RESOURCES } from '../state/resources.js';
import { roomBeside } from '../state/worker-pool.js';
import type { World } from '../state/state.js';

export function onWorkerMessage(world: World, link: LinkId, { kind }: WorkerMessage): void {
  const worker = world.workerLinks.get(link);
  if (kind?.$case === 'register') return register(world, link, kind.value);
  // The rest of a stream that has been replaced or closed.
  if (!worker) return;
  heardFrom(world, worker);
  switch (kind?.$case) {
    case 'heartbeat':
      return onHeartbeat(world, worker, kind.value);
    case 'report':
      return onChildReport(world, worker, kind.value);
    case 'drain':
      return onDrainSignal(world, worker, kind.value);
    case 'leave':
      return removeWorker(
        world,
        worker,
        worker.drain ? 'it was drained' : 'it was stopped',
        'left',
      );
    case 'stopping':
      return onStopping(world, worker);
    case 'logReply':
      return onLogReply(world, worker, kind.value);
  }
}

/** A new entry, dead until `describeWorker` says otherwise. */
export function addWorker(world: World, description: WorkerDescription): Worker {
  const worker: Worker = {
    id: description.id,
    description,
    capacity: NO_RESOURCES,
    free: NO_RESOURCES,
    state: WorkerState.DEAD,
    link: undefined,
    epoch: 0,
    hasShuffleService: false,
    children: new Map(),
    lastHeartbeatAtMs: world.clock.nowMs,
    deathDueMs: 0,
    strikes: 0,
    vacating: new Set(),
  };
  world.workers.set(worker.id, worker);
  return worker;
}

export function describeWorker(
  world: World,
  worker: Worker,
  description: WorkerDescription,
  state: WorkerState.ALIVE | WorkerState.UNKNOWN,
): void {
  if (worker.state !== WorkerState.DEAD)
    world.installations.remove(worker.description.installations);
  world.installations.add(description.installations);
  // Even a worker without room can change which Spark is chosen.
  world.placementWanted = true;
  if (world.workersByAddress.get(addressOf(worker)) === worker)
    world.workersByAddress.delete(addressOf(worker));
  world.pool.update(worker, () => {
    const installations = description.installations.map((each) => ({ ...each, classUids: {} }));
    worker.description = { ...description, installations };
    worker.capacity = description.capacity!;
    worker.free = roomBeside(worker, () => true);
    worker.state = state;
    worker.departure = undefined;
  });
  if (description.port !== 0) world.workersByAddress.set(addressOf(worker), worker);
}

function register(world: World, link: LinkId, registration: WorkerRegistration): void {
  const description = registration.worker!;
  const known = world.workers.get(description.id);
  if ((world.workerLinks.get(link) ?? known) !== known) return;
  const conflict = conflictOf(world, description);
  if (conflict) {
    world.log('warn', { worker: description.id }, `turned a worker away: ${conflict}`);
    return world.close(link, new UserError(conflict, 'unavailable'));
  }
  replacePredecessor(world, description);

  // If another leader gave that epoch, the write fails and this one is never used.
  if (registration.highestEpoch > world.epoch) world.epoch = registration.highestEpoch + 1;
  world.records.saveCluster();

  const worker = known ?? addWorker(world, description);
  const before = worker.state === WorkerState.DEAD ? '' : JSON.stringify(worker.description);
  if (worker.link !== link) detachWorker(world, worker);
  describeWorker(world, worker, description, WorkerState.ALIVE);
  if (JSON.stringify(worker.description) !== before) world.records.saveWorker(worker);
  attach(world, worker, link, registration);
  reconcileDrain(world, worker, registration.drain);
  reconcile(world, worker, registration);
  answered(world, worker);
}

function attach(world: World, worker: Worker, link: LinkId, from: WorkerRegistration): void {
  world.workerLinks.set(link, worker);
  world.pool.update(worker, () => {
    worker.link = link;
    worker.epoch = world.epoch;
    worker.hasShuffleService = from.hasShuffleService;
    worker.noSpace = from.noSpace;
  });
  world.clock.cancel(worker.timer);
  worker.timer = undefined;
  heardFrom(world, worker);
  const { url: masterUrl, webUiUrl: masterWebUiUrl } = world.options;
  const { heartbeatIntervalMs, proxyUrl } = world.config;
  world.command(worker, {
    $case: 'accepted',
    value: { masterUrl, masterWebUiUrl, heartbeatIntervalMs, proxyUrl },
  });
  const { cores, memoryMib } = worker.capacity;
  const fields = { worker: worker.id, cores, memoryMib, children: from.children.length };
  world.log('info', fields, 'registered a worker');
}

/** The other stream may be the dead end of a broken connection, so the newcomer may try again. */
function conflictOf(world: World, description: WorkerDescription): string | undefined {
  const namesake = world.workers.get(description.id);
  if (namesake?.link !== undefined && namesake.description.host !== description.host)
    return `A worker with the id ${description.id} is connected from ${namesake.description.host}. Give each worker a work directory of its own.`;
  const neighbour = world.workersByAddress.get(addressOf({ description }));
  if (neighbour?.link !== undefined && neighbour !== namesake)
    return `The worker ${neighbour.id} is connected with the address ${addressOf(neighbour)}. Give each worker a host or port of its own.`;
  return undefined;
}

function replacePredecessor(world: World, description: WorkerDescription): void {
  const predecessor = world.workersByAddress.get(addressOf({ description }));
  if (!predecessor || predecessor.id === description.id) return;
  if (predecessor.state !== WorkerState.DEAD)
    removeWorker(world, predecessor, `${description.id} has taken its address`, 'left');
  world.clock.cancel(predecessor.timer);
  world.workers.delete(predecessor.id);
}

function onStopping(world: World, worker: Worker): void {
  for (const child of worker.children.values()) {
    if (child.kind === 'executor') dismiss(world, child, `The worker ${worker.id} is stopping.`);
  }
}

function onHeartbeat(world: World, worker: Worker, heartbeat: Heartbeat): void {
  const { usage, hasShuffleService, noSpace } = heartbeat;
  world.command(worker, { $case: 'heartbeatReply', value: {} }, true);
  settleUndo(world, worker);
  worker.shuffleApplicationIds = heartbeat.embeddedShuffleService?.applicationIds;
  if (noSpace && !worker.noSpace)
    world.log('warn', { worker: worker.id }, `a worker has no space: ${noSpace}`);
  if (hasShuffleService !== worker.hasShuffleService || noSpace !== worker.noSpace)
    world.pool.update(worker, () => Object.assign(worker, { hasShuffleService, noSpace }));
  for (const { id, residentBytes, cpuCores } of usage) {
    const child = worker.children.get(childKey(id!));
    if (child?.kind === 'executor') Object.assign(child.info, { residentBytes, cpuCores });
  }
}
