import type { ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Worker } from '../../state/model.js';
import { copiesIn, leastCores } from '../../state/resources.js';

export interface Grant {
  worker: Worker;
  cores: number;
  executors: number;
}

export interface Budget {
  cores: number;
  executors: number;
}

/**
 * Spark's placement rule. Cores are granted a step at a time: one step for each worker in each
 * round when spreading, else all that a worker can take. Where the request names its cores each
 * step is an executor; otherwise a worker's one executor grows core by core.
 *
 * `candidates` have room for one executor, and are read only as far as the budget reaches.
 */
export function planExecutors(
  candidates: Iterable<Worker>,
  request: ResourceRequest,
  budget: Budget,
  spread: boolean,
): Grant[] {
  const step = leastCores(request);
  let { cores, executors } = budget;

  const grow = (grant: Grant): boolean => {
    const { free } = grant.worker;
    if (cores < step || free.cores - grant.cores < step) return false;
    if (request.cores > 0 || grant.executors === 0) {
      if (executors === 0 || grant.executors >= copiesIn(free, request)) return false;
      executors--;
      grant.executors++;
    }
    cores -= step;
    grant.cores += step;
    return true;
  };

  const grants: Grant[] = [];
  for (const worker of candidates) {
    const grant = { worker, cores: 0, executors: 0 };
    if (!grow(grant)) break;
    grants.push(grant);
    while (!spread && grow(grant));
    if (cores < step || executors === 0) break;
  }
  for (let growing = grants; growing.length > 0;) growing = growing.filter(grow);
  return grants;
}
