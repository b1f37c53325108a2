import { Departure, type WorkerInfo } from '../../proto/gen/hearth/v1/cluster.js';
import { stateName } from '../format.js';

const DEPARTURES: Partial<Record<Departure, string>> = {
  [Departure.DRAINED]: 'DRAINED',
  [Departure.STOPPED]: 'STOPPED',
};

/** Spark's name for a worker's state, except that one which left on purpose is not called DEAD. */
export function workerStateName({ state, departure }: WorkerInfo): string {
  return (departure && DEPARTURES[departure]) ?? stateName(state);
}

/** Undefined unless the worker runs something that the recovery store does not know. */
export function describeUnclaimed({ unclaimed }: WorkerInfo): string | undefined {
  if (unclaimed.length === 0) return undefined;
  return `The recovery store is damaged, or is not the one that this cluster had: it does not know ${unclaimed.join(', ')}. That work is left to run. Restore the store, or end the work with hearth kill.`;
}
