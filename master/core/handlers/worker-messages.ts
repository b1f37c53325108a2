import { UserError } from '../../../common/errors.js';
import { formatDuration } from '../../../common/format.js';
import { WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type {
  Heartbeat,
  WorkerDescription,
  WorkerMessage,
  WorkerRegistration,
} from '../../../proto/gen/hearth/v1/worker.js';
import type { LinkId } from '../events.js';
import { answered } from '../rules/lifecycle/answers.js';
import { reconcileCordon } from '../rules/lifecycle/cordons.js';
import { onDrainSignal, reconcileDrain, settleUndo } from '../rules/lifecycle/draining.js';
import { awaitShuffleService } from '../rules/lifecycle/embedded-shuffle.js';
import { dismiss } from '../rules/lifecycle/executors.js';
import {
  detachWorker,
  heardFrom,
  removeWorker,
  watchSilence,
} from '../rules/lifecycle/liveness.js';
import { onLogReply } from '../rules/log-relay.js';
import type { Worker } from '../state/model.js';
import { addressOf, childKey } from '../state/names.js';
import type { State } from '../state/state.js';
import { onChildReport, reconcile } from './child-reports.js';

export function onWorkerMessage(state: State, link: LinkId, { kind }: WorkerMessage): void {
  const worker = state.workers.onLink(link);
  if (kind?.$case === 'register') return register(state, link, kind.value);
  // The rest of a stream that has been replaced or closed.
  if (!worker) return;
  heardFrom(state, worker);
  switch (kind?.$case) {
    case 'heartbeat':
      return onHeartbeat(state, worker, kind.value);
    case 'report':
      worker.keptOutput = undefined;
      return onChildReport(state, worker, kind.value);
    case 'drain':
      return onDrainSignal(state, worker, kind.value);
    case 'leave':
      return removeWorker(
        state,
        worker,
        worker.drain ? 'it was drained' : 'it was stopped',
        'left',
      );
    case 'stopping':
      return onStopping(state, worker);
    case 'logReply':
      return onLogReply(state, worker, kind.value);
  }
}

function register(state: State, link: LinkId, registration: WorkerRegistration): void {
  const description = registration.worker!;
  const known = state.workers.get(description.id);
  if ((state.workers.onLink(link) ?? known) !== known) return;
  const conflict = conflictOf(state, description);
  if (conflict) {
    state.log('warn', { worker: description.id }, `turned a worker away: ${conflict}`);
    return state.close(link, new UserError(conflict, 'unavailable'));
  }
  replacePredecessor(state, description);

  // Move past the highest epoch that the worker has seen. If that epoch is a newer leader's, the
  // write below fails, so this master never uses the new number.
  if (registration.highestEpoch > state.sequences.epoch)
    state.sequences.epoch = registration.highestEpoch + 1;
  state.records.saveCluster();

  const worker = known ?? state.workers.add(description, state.clock.nowMs);
  const before = worker.state === WorkerState.DEAD ? '' : JSON.stringify(worker.description);
  if (worker.link !== link) detachWorker(state, worker);
  state.workers.describe(worker, description, WorkerState.ALIVE);
  if (JSON.stringify(worker.description) !== before) state.records.saveWorker(worker);
  attach(state, worker, link, registration);
  reconcileDrain(state, worker, registration.drain);
  reconcileCordon(state, worker, registration.cordon);
  reconcile(state, worker, registration);
  answered(state, worker);
}

function attach(state: State, worker: Worker, link: LinkId, from: WorkerRegistration): void {
  state.workers.setLink(worker, link);
  state.pool.update(worker, () => {
    worker.epoch = state.sequences.epoch;
    worker.hasShuffleService = from.hasShuffleService;
    worker.noSpace = from.noSpace;
  });
  worker.hadShuffleService ||= from.hasShuffleService;
  worker.keptOutput = undefined;
  state.clock.cancel(worker.timer);
  worker.timer = undefined;
  heardFrom(state, worker);
  const { url: masterUrl, webUiUrl: masterWebUiUrl } = state.options;
  const { heartbeatIntervalMs, proxyUrl } = state.config;
  state.command(worker, {
    $case: 'accepted',
    value: { masterUrl, masterWebUiUrl, heartbeatIntervalMs, proxyUrl, honoursCordons: true },
  });
  const { cores, memoryMib } = worker.capacity;
  const fields = { worker: worker.id, cores, memoryMib, children: from.children.length };
  state.log('info', fields, 'registered a worker');
}

/** The other stream may be the dead end of a broken connection, so the newcomer may try again. */
function conflictOf(state: State, description: WorkerDescription): string | undefined {
  const namesake = state.workers.get(description.id);
  if (namesake?.link !== undefined && namesake.description.host !== description.host)
    return `A worker with the id ${description.id} is connected from ${namesake.description.host}. Give each worker a work directory of its own.`;
  const neighbour = state.workers.atAddress(addressOf({ description }));
  if (neighbour?.link !== undefined && neighbour !== namesake)
    return `The worker ${neighbour.id} is connected with the address ${addressOf(neighbour)}. Give each worker a host or port of its own.`;
  return undefined;
}

function replacePredecessor(state: State, description: WorkerDescription): void {
  const predecessor = state.workers.atAddress(addressOf({ description }));
  if (!predecessor || predecessor.id === description.id) return;
  if (predecessor.state !== WorkerState.DEAD)
    removeWorker(state, predecessor, `${description.id} has taken its address`, 'left');
  state.clock.cancel(predecessor.timer);
  state.workers.forget(predecessor);
}

function onStopping(state: State, worker: Worker): void {
  for (const child of worker.children.values()) {
    if (child.kind === 'executor') dismiss(state, child, `The worker ${worker.id} is stopping.`);
  }
}

function onHeartbeat(state: State, worker: Worker, heartbeat: Heartbeat): void {
  const { usage, hasShuffleService, noSpace } = heartbeat;
  state.command(worker, { $case: 'heartbeatReply', value: {} }, true);
  settleUndo(state, worker);
  worker.shuffleApplicationIds = heartbeat.embeddedShuffleService?.applicationIds;
  worker.hadShuffleService ||= hasShuffleService;
  worker.keptOutput = heartbeat.keptOutput?.applicationIds;
  worker.host = heartbeat.host;
  if (noSpace && !worker.noSpace)
    state.log('warn', { worker: worker.id }, `a worker has no space: ${noSpace}`);
  if (hasShuffleService !== worker.hasShuffleService || noSpace !== worker.noSpace)
    state.pool.update(worker, () => Object.assign(worker, { hasShuffleService, noSpace }));
  for (const { id, residentBytes, cpuCores, totals } of usage) {
    const child = worker.children.get(childKey(id!));
    if (child?.kind === 'executor') Object.assign(child.info, { residentBytes, cpuCores });
    if (totals && child && child.kind !== 'stray')
      (child.kind === 'driver' ? child : child.info).totals = totals;
  }
}

export function onWorkerLinkClosed(state: State, worker: Worker): void {
  const { workerTimeoutMs } = state.config;
  detachWorker(state, worker);
  worker.deathDueMs = Math.min(worker.deathDueMs, state.clock.elapsedMs + workerTimeoutMs);
  watchSilence(state, worker);
  awaitShuffleService(state, worker);
  const grace = formatDuration(workerTimeoutMs);
  state.log('warn', { worker: worker.id }, `a worker disconnected; it has ${grace} to return`);
}
