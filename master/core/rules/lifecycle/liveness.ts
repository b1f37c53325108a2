import { formatDuration } from '../../../../common/format.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { Departure, WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import { loseDriver } from './drivers.js';
import { awaitShuffleService } from './embedded-shuffle.js';
import { endExecutor } from './executors.js';
import { failLogReads } from '../log-relay.js';
import type { Worker } from '../../state/model.js';
import { answered } from '../../handlers/restore.js';
import type { World } from '../../state/state.js';
import { writeOff } from '../../state/write-offs.js';

export function addressOf({ description }: Pick<Worker, 'description'>): string {
  const { host, port } = description;
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/**
 * Silence counts from when the next heartbeat is due, not from the last one, so that no partition
 * shorter than the timeout costs a worker.
 */
export function heardFrom(world: World, worker: Worker): void {
  const { workerTimeoutMs, heartbeatIntervalMs } = world.config;
  worker.lastHeartbeatAtMs = world.clock.nowMs;
  worker.deathDueMs = world.clock.elapsedMs + heartbeatIntervalMs + workerTimeoutMs;
  if (!worker.timer) watch(world, worker);
}

export function onWorkerLinkClosed(world: World, worker: Worker): void {
  const { workerTimeoutMs } = world.config;
  detachWorker(world, worker);
  worker.deathDueMs = Math.min(worker.deathDueMs, world.clock.elapsedMs + workerTimeoutMs);
  watch(world, worker);
  awaitShuffleService(world, worker);
  const grace = formatDuration(workerTimeoutMs);
  world.log('warn', { worker: worker.id }, `a worker disconnected; it has ${grace} to return`);
}

export function detachWorker(world: World, worker: Worker): void {
  if (worker.link === undefined) return;
  world.close(worker.link);
  world.workerLinks.delete(worker.link);
  world.pool.update(worker, () => (worker.link = undefined));
  failLogReads(world, worker);
}

/** A heartbeat only moves the deadline; the timer finds that out when it fires. */
function watch(world: World, worker: Worker): void {
  const { clock } = world;
  clock.cancel(worker.timer);
  worker.timer = clock.after(worker.deathDueMs - clock.elapsedMs, () => {
    if (worker.deathDueMs > clock.elapsedMs) return watch(world, worker);
    const timeout = formatDuration(world.config.workerTimeoutMs);
    removeWorker(world, worker, `it was silent for ${timeout} (spark.worker.timeout)`, 'lost');
  });
}

export function removeWorker(
  world: World,
  worker: Worker,
  cause: string,
  how: 'left' | 'lost',
): void {
  const message = `The worker ${worker.id} is gone: ${cause}.`;
  world.log(how === 'lost' ? 'warn' : 'info', { worker: worker.id }, `removed a worker: ${cause}`);
  if (how === 'lost') world.counters.workersLost++;
  detachWorker(world, worker);
  world.clock.cancel(worker.exclusion?.timer);
  world.installations.remove(worker.description.installations);
  // What waited for its Spark, or kept room on it, may now go elsewhere.
  world.placementWanted = true;
  world.pool.update(worker, () => {
    worker.state = WorkerState.DEAD;
    worker.departure =
      how === 'lost' ? Departure.LOST : worker.drain ? Departure.DRAINED : Departure.STOPPED;
    worker.drain = worker.drainUndoneSinceMs = worker.exclusion = undefined;
  });
  const givenUp = [...worker.children].filter(
    ([, child]) => child.kind !== 'stray' || child.doomed,
  );
  writeOff(
    world,
    worker,
    givenUp.map(([key]) => key),
  );
  world.records.saveWorker(worker);

  for (const [key, child] of worker.children) {
    if (child.kind === 'executor') endExecutor(world, child, ExecutorState.LOST, message);
    else if (child.kind === 'driver') loseDriver(world, child, message);
    else world.pool.vacate(worker, key);
  }
  const removal = { workerId: worker.id, host: worker.description.host, message };
  for (const application of world.applications.values()) {
    if (application.workerIds.delete(worker.id))
      world.tell(application, { $case: 'workerRemoved', value: removal });
  }
  forgetLater(world, worker);
  answered(world, worker);
}

function forgetLater(world: World, worker: Worker): void {
  const { deadWorkerPersistence, workerTimeoutMs } = world.config;
  world.clock.cancel(worker.timer);
  worker.timer = world.clock.after(deadWorkerPersistence * workerTimeoutMs, () => {
    world.workers.delete(worker.id);
    if (world.workersByAddress.get(addressOf(worker)) === worker)
      world.workersByAddress.delete(addressOf(worker));
  });
}
