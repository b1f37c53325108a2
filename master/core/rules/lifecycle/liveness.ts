import { formatDuration } from '../../../../common/format.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { Departure } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { failLogReads } from '../log-relay.js';
import { answered } from './answers.js';
import { loseDriver } from './drivers.js';
import { endExecutor } from './executor-ends.js';

/**
 * Silence counts from when the next heartbeat is due, not from the last one, so that no partition
 * shorter than the timeout costs a worker.
 */
export function heardFrom(state: State, worker: Worker): void {
  const { workerTimeoutMs, heartbeatIntervalMs } = state.config;
  worker.lastHeartbeatAtMs = state.clock.nowMs;
  worker.deathDueMs = state.clock.elapsedMs + heartbeatIntervalMs + workerTimeoutMs;
  if (!worker.timer) watchSilence(state, worker);
}

export function detachWorker(state: State, worker: Worker): void {
  if (worker.link === undefined) return;
  state.close(worker.link);
  state.workers.setLink(worker, undefined);
  failLogReads(state, worker);
}

/** A heartbeat only moves the deadline; the timer finds that out when it fires. */
export function watchSilence(state: State, worker: Worker): void {
  const { clock } = state;
  clock.cancel(worker.timer);
  worker.timer = clock.after(worker.deathDueMs - clock.elapsedMs, () => {
    if (worker.deathDueMs > clock.elapsedMs) return watchSilence(state, worker);
    const timeout = formatDuration(state.config.workerTimeoutMs);
    removeWorker(state, worker, `it was silent for ${timeout} (spark.worker.timeout)`, 'lost');
  });
}

export function removeWorker(
  state: State,
  worker: Worker,
  cause: string,
  how: 'left' | 'lost',
): void {
  const message = `The worker ${worker.id} is gone: ${cause}.`;
  state.log(how === 'lost' ? 'warn' : 'info', { worker: worker.id }, `removed a worker: ${cause}`);
  if (how === 'lost') state.counters.workersLost++;
  detachWorker(state, worker);
  state.clock.cancel(worker.exclusion?.timer);
  const left = worker.drain ? Departure.DRAINED : Departure.STOPPED;
  state.workers.markDead(worker, how === 'lost' ? Departure.LOST : left);
  const givenUp = [...worker.children].filter(
    ([, child]) => child.kind !== 'stray' || child.doomed,
  );
  state.writeOffs.add(
    worker,
    givenUp.map(([key]) => key),
  );
  state.records.saveWorker(worker);

  for (const [key, child] of worker.children) {
    if (child.kind === 'executor') endExecutor(state, child, ExecutorState.LOST, message);
    else if (child.kind === 'driver') loseDriver(state, child, message);
    else state.pool.vacate(worker, key);
  }
  const removal = { workerId: worker.id, host: worker.description.host, message };
  for (const application of state.applications.active.values()) {
    if (application.workerIds.delete(worker.id))
      state.tell(application, { $case: 'workerRemoved', value: removal });
  }
  forgetLater(state, worker);
  answered(state, worker);
}

function forgetLater(state: State, worker: Worker): void {
  const { deadWorkerPersistence, workerTimeoutMs } = state.config;
  state.clock.cancel(worker.timer);
  worker.timer = state.clock.after(deadWorkerPersistence * workerTimeoutMs, () =>
    state.workers.forget(worker),
  );
}
