import type { SpareWorker } from '../../../../proto/gen/hearth/v1/capacity.js';
import type { Application, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { isInService } from '../../state/worker-pool.js';

/** The workers that could go now at no cost. One that cannot be asked is never among them. */
export function findSpare(state: State, isClaimed: (worker: Worker) => boolean): SpareWorker[] {
  const needed = workersWithOutput(state);
  const spare: SpareWorker[] = [];
  for (const worker of state.workers.values()) {
    if (!isInService(worker) || worker.link === undefined || worker.children.size > 0) continue;
    if (needed.has(worker) || worker.reserved || isClaimed(worker)) continue;
    const { id, host, labels } = worker.description;
    const { cores, memoryMib } = worker.capacity;
    spare.push({ id, host, cores, memoryMib, labels, cordoned: worker.cordon?.on ?? false });
  }
  return spare;
}

/** Those that keep map output, and those whose own shuffle service serves it for a neighbour. */
function workersWithOutput(state: State): Set<Worker> {
  const needed = new Set([...state.recovery.unclaimedFiles.values()].flatMap((each) => [...each]));
  const served = new Set<string>();
  for (const application of state.applications.active.values()) {
    for (const id of application.workerIds) {
      const worker = state.workers.get(id);
      if (!worker || !mayKeepOutput(worker, application)) continue;
      needed.add(worker);
      served.add(`${application.id} ${worker.description.host}`);
    }
  }
  for (const worker of state.workers.values()) {
    const { host } = worker.description;
    if (worker.shuffleApplicationIds?.some((id) => served.has(`${id} ${host}`))) needed.add(worker);
  }
  return needed;
}

/** Without a shuffle service, output goes with its executor. A Spark driver does not say if it uses one. */
function mayKeepOutput(worker: Worker, { id, description }: Application): boolean {
  const isServed = description.spark ? worker.hadShuffleService : description.needsShuffleService;
  return (
    Boolean(isServed) && (worker.children.size > 0 || (worker.keptOutput?.includes(id) ?? true))
  );
}
