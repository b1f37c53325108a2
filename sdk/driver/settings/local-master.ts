import { availableParallelism } from 'node:os';
import type { Settings } from '../../../common/config/settings.js';
import { UserError } from '../../../common/errors.js';

const LOCAL = /^local(?:\[\s*(\*|[1-9]\d*)\s*(?:,\s*([1-9]\d*)\s*)?\])?$/i;
const MAX_CORES = 1024;

/** The N of `local[N]`; undefined if spark.master names a cluster. */
export function localCores(settings: Settings): number | undefined {
  const master = masterOf(settings);
  if (!/^local($|[[\s(])/i.test(master)) return undefined;
  const match = LOCAL.exec(master);
  const cores = match?.[1] === '*' ? availableParallelism() : Number(match?.[1] ?? 1);
  if (match && cores <= MAX_CORES) return cores;
  throw new UserError(
    `"${master}" is not a master. Write local, local[*], or local[N] with N from 1 to ${MAX_CORES}.`,
  );
}

/** Turns off what means nothing for one executor, as a cluster's settings may well be in force. */
export function forLocalMaster(settings: Settings, cores: number): Settings {
  const master = masterOf(settings);
  const maxFailures = LOCAL.exec(master)?.[2];
  return settings.with(
    {
      'spark.master': master,
      'spark.executor.cores': cores,
      'spark.executor.instances': 1,
      'spark.cores.max': cores,
      'spark.shuffle.service.enabled': false,
      'spark.dynamicAllocation.enabled': false,
      'spark.excludeOnFailure.taskAndStage.enabled': false,
      'spark.excludeOnFailure.application.enabled': false,
      'spark.speculation': false,
      ...(maxFailures && { 'spark.task.maxFailures': maxFailures }),
    },
    master,
  );
}

function masterOf(settings: Settings): string {
  return settings.get('spark.master')?.trim() || 'local[*]';
}
