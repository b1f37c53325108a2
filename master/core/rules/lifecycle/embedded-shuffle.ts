// Executors outlive their worker, but a shuffle service inside it does not. They would go on
// writing output that nobody can fetch, and each failed fetch costs their job a stage attempt.
import { formatDuration } from '../../../../common/format.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { endExecutor } from './executors.js';
import type { Worker } from '../../state/model.js';
import type { World } from '../../state/state.js';
import { writeOff } from '../../state/write-offs.js';

/** For a worker whose connection has closed. It has as long to return as fetches are retried. */
export function awaitShuffleService(world: World, worker: Worker): void {
  world.clock.cancel(worker.shuffleTimer);
  if (!worker.shuffleApplicationIds?.length) return;
  worker.shuffleTimer = world.clock.after(world.config.shuffleRetriesMs, () => {
    if (worker.link === undefined) loseShuffleService(world, worker);
  });
}

/** To the applications that use the service, the worker is lost. The others keep their executors. */
function loseShuffleService(world: World, worker: Worker): void {
  const waited = formatDuration(world.config.shuffleRetriesMs);
  const message = `The worker ${worker.id} has been away for ${waited} (spark.shuffle.io.maxRetries × spark.shuffle.io.retryWait), and its shuffle service with it.`;
  const ids = new Set(worker.shuffleApplicationIds);
  for (const [key, child] of worker.children) {
    if (child.kind !== 'executor' || !ids.has(child.application.id)) continue;
    writeOff(world, worker, [key]);
    endExecutor(world, child, ExecutorState.LOST, message);
  }
  const removal = { workerId: worker.id, host: worker.description.host, message };
  for (const id of ids) {
    const application = world.applications.get(id);
    if (!application?.workerIds.delete(worker.id)) continue;
    world.log('warn', { worker: worker.id, application: id }, 'gave up a shuffle service');
    world.tell(application, { $case: 'workerRemoved', value: removal });
  }
}
