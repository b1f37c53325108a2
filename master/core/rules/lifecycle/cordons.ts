import type { CordonWorkerResponse } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Cordon } from '../../../../proto/gen/hearth/v1/host.js';
import type { Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { workersNamed } from './draining.js';

/** Takes a worker's id or host. */
export function cordonWorkers(
  state: State,
  name: string,
  { on, reason }: Pick<Cordon, 'on' | 'reason'>,
): CordonWorkerResponse {
  const workers = workersNamed(state, name);
  for (const worker of workers) {
    const earlier = worker.cordon;
    // The later change holds, even if this master's clock is behind that of the one before.
    const changedAtMs = Math.max(state.clock.nowMs, (earlier?.changedAtMs ?? 0) + 1);
    const kept = earlier?.on ? earlier.reason : '';
    setCordon(state, worker, { on, reason: on ? reason || kept : '', changedAtMs });
    state.command(worker, { $case: 'cordon', value: worker.cordon! });
  }
  const unaware = workers.filter(({ link, keepsCordon }) => link === undefined || !keepsCordon);
  return { workerIds: workers.map(({ id }) => id), unawareIds: unaware.map(({ id }) => id) };
}

/**
 * Keeps the later of the master's cordon and that of a worker which has just registered. Workers of
 * earlier releases report none.
 */
export function reconcileCordon(state: State, worker: Worker, reported: Cordon | undefined): void {
  worker.keepsCordon = reported !== undefined;
  const lead = (reported?.changedAtMs ?? 0) - (worker.cordon?.changedAtMs ?? 0);
  if (lead > 0) setCordon(state, worker, reported!);
  else if (lead < 0) state.command(worker, { $case: 'cordon', value: worker.cordon! });
}

function setCordon(state: State, worker: Worker, cordon: Cordon): void {
  if (cordon.on !== (worker.cordon?.on ?? false)) {
    const fields = { worker: worker.id, reason: cordon.reason || undefined };
    state.log('info', fields, cordon.on ? 'cordoned a worker' : 'a worker is no longer cordoned');
  }
  state.pool.update(worker, () => (worker.cordon = cordon));
  // A driver may have been kept waiting to leave room here for executors.
  state.pool.wantPlacement();
  state.records.saveWorker(worker);
}
