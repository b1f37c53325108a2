// Executors outlive their worker, but a shuffle service inside it does not. They would go on
// writing output that nobody can fetch, and each failed fetch costs their job a stage attempt.
import { formatDuration } from '../../../../common/format.js';
import { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import type { Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { endExecutor } from './executor-ends.js';

/** For a worker whose connection has closed. It has as long to return as fetches are retried. */
export function awaitShuffleService(state: State, worker: Worker): void {
  state.clock.cancel(worker.shuffleTimer);
  if (!worker.shuffleApplicationIds?.length) return;
  worker.shuffleTimer = state.clock.after(state.config.shuffleRetriesMs, () => {
    if (worker.link === undefined) loseShuffleService(state, worker);
  });
}

/** To the applications that use the service, the worker is lost. The others keep their executors. */
function loseShuffleService(state: State, worker: Worker): void {
  const waited = formatDuration(state.config.shuffleRetriesMs);
  const message = `The worker ${worker.id} has been away for ${waited} (spark.shuffle.io.maxRetries × spark.shuffle.io.retryWait), and its shuffle service with it.`;
  const ids = new Set(worker.shuffleApplicationIds);
  // Another worker of that host may have taken the service over.
  for (const other of state.workers.values()) {
    if (other.link === undefined || other.description.host !== worker.description.host) continue;
    for (const id of other.shuffleApplicationIds ?? []) ids.delete(id);
  }
  for (const [key, child] of worker.children) {
    if (child.kind !== 'executor' || !ids.has(child.application.id)) continue;
    state.writeOffs.add(worker, [key]);
    endExecutor(state, child, ExecutorState.LOST, message);
  }
  const removal = { workerId: worker.id, host: worker.description.host, message };
  for (const id of ids) {
    const application = state.applications.active.get(id);
    if (!application?.workerIds.delete(worker.id)) continue;
    state.log('warn', { worker: worker.id, application: id }, 'gave up a shuffle service');
    state.tell(application, { $case: 'workerRemoved', value: removal });
  }
}
