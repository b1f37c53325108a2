// The queues and labels of the runs in which teams share the cluster, and what their work asks for.
import type { Timeline } from './timeline.js';

export const GUARANTEED_CORES = { prod: 4, 'etl.nightly': 3 };
export const CAPS: Record<string, { cores?: number; memoryMib?: number; applications?: number }> = {
  etl: { cores: 8 },
  adhoc: { cores: 4, memoryMib: 1920, applications: 2 },
};

export const QUEUE_SETTINGS = {
  'spark.hearth.queue.prod.guaranteedCores': GUARANTEED_CORES.prod,
  'spark.hearth.queue.etl.maxCores': CAPS.etl!.cores!,
  'spark.hearth.queue.etl.nightly.guaranteedCores': GUARANTEED_CORES['etl.nightly'],
  'spark.hearth.queue.etl.batch.weight': 2,
  'spark.hearth.queue.adhoc.maxCores': CAPS.adhoc!.cores!,
  'spark.hearth.queue.adhoc.maxMemory': CAPS.adhoc!.memoryMib!,
  'spark.hearth.queue.adhoc.maxRunningApplications': CAPS.adhoc!.applications!,
  'spark.hearth.deploy.reserveAfter': '3s',
  'spark.hearth.driver.avoid': 'pool=spot',
};

/** Only some of the masters have this queue, so a failover removes it or brings it back. */
export const PASSING_QUEUE = 'temporary';

export const EXECUTOR_MEMORY_MIB = 512;

export function labelsOfWorker(number: number): string[] {
  return [number === 1 ? 'pool=spot' : 'pool=steady'];
}

export interface Wishes {
  /** Of each executor; 0 is no fixed size. */
  cores?: number;
  gpus?: number;
  queue?: string;
  priority?: number;
  minExecutors?: number;
  executorLabels?: { require?: string[]; avoid?: string[]; prefer?: string[] };
}

/** Each can be met in any queue, on the spot worker alone, which no driver takes. */
export function randomWishes(time: Timeline): Wishes {
  const shape = time.pick([
    {},
    {},
    { cores: 0 },
    { cores: 2 },
    { cores: 4 },
    { minExecutors: 3 },
    { cores: 2, minExecutors: 2 },
  ]);
  return {
    ...shape,
    queue: time.pick(['', 'prod', 'etl.nightly', 'etl.batch', 'adhoc', 'adhoc', PASSING_QUEUE]),
    priority: time.pick([0, 0, 1, -1]),
    executorLabels: time.pick([
      {},
      {},
      { require: ['pool=spot'] },
      { avoid: ['pool=steady'] },
      { prefer: ['pool=steady'] },
    ]),
  };
}

export function randomDriverQueue(time: Timeline): string {
  return time.pick(['', 'etl.batch', PASSING_QUEUE]);
}
