import type { SettingKey } from '../../../common/config/catalogue.js';
import type { Settings } from '../../../common/config/settings.js';
import { UserError } from '../../../common/errors.js';
import { formatDuration } from '../../../common/format.js';

/** Settings that are each valid, but under which the application could not work. */
export function findContradictions(settings: Settings): string[] {
  return [sizes, devices, timeouts, allocation, exclusion].flatMap((check) => [...check(settings)]);
}

export function refuseContradictions(settings: Settings): void {
  const [problem] = findContradictions(settings);
  if (problem) throw new UserError(problem);
}

function* sizes(settings: Settings): Iterable<string> {
  yield* atMost(settings, 'spark.task.cpus', 'spark.executor.cores', 'no task fits an executor');
  yield* atMost(settings, 'spark.task.cpus', 'spark.cores.max', 'no task can start');
  yield* atMost(settings, 'spark.executor.cores', 'spark.cores.max', 'no executor can start');
  const instances = settings.get('spark.executor.instances');
  if (instances === 0 && !settings.get('spark.dynamicAllocation.enabled'))
    yield 'spark.executor.instances is 0, so no task can start. Raise it, or set spark.dynamicAllocation.enabled=true.';
}

function* devices(settings: Settings): Iterable<string> {
  const perExecutor = settings.getAll('spark.executor.resource.*.amount');
  for (const [name, amount] of settings.getAll('spark.task.resource.*.amount')) {
    const given = `spark.task.resource.${name}.amount is ${amount}`;
    const available = perExecutor.get(name) ?? 0;
    if (amount > 0.5 && !Number.isInteger(amount))
      yield `${given}, but must be a whole number or at most 0.5.`;
    if (amount > available)
      yield `${given}, but an executor has ${available}. Set spark.executor.resource.${name}.amount to at least ${Math.ceil(amount)}.`;
  }
}

function* timeouts(settings: Settings): Iterable<string> {
  const intervalMs = settings.get('spark.executor.heartbeatInterval');
  const timeoutMs = settings.get('spark.network.timeout');
  if (intervalMs >= timeoutMs)
    yield `spark.executor.heartbeatInterval (${formatDuration(intervalMs)}) must be shorter than spark.network.timeout (${formatDuration(timeoutMs)}), or healthy executors would be given up.`;
}

function* allocation(settings: Settings): Iterable<string> {
  if (!settings.get('spark.dynamicAllocation.enabled')) return;
  const counts = [
    'spark.dynamicAllocation.minExecutors',
    'spark.dynamicAllocation.initialExecutors',
    'spark.executor.instances',
  ] as const;
  for (const key of counts)
    yield* atMost(settings, key, 'spark.dynamicAllocation.maxExecutors', 'both cannot hold');
  if (settings.get('spark.dynamicAllocation.executorAllocationRatio') === 0)
    yield 'spark.dynamicAllocation.executorAllocationRatio is 0, so no executor would be added. Set it above 0.';
  if (
    !settings.get('spark.shuffle.service.enabled') &&
    !settings.get('spark.dynamicAllocation.shuffleTracking.enabled')
  )
    yield 'Dynamic allocation would lose map output with each executor that it releases. Set spark.shuffle.service.enabled or spark.dynamicAllocation.shuffleTracking.enabled to true.';
}

function* exclusion(settings: Settings): Iterable<string> {
  if (!settings.get('spark.excludeOnFailure.taskAndStage.enabled')) return;
  const perHost = settings.get('spark.excludeOnFailure.task.maxTaskAttemptsPerNode');
  const inAll = settings.get('spark.task.maxFailures');
  if (perHost >= inAll)
    yield `spark.excludeOnFailure.task.maxTaskAttemptsPerNode (${perHost}) must be less than spark.task.maxFailures (${inAll}), or one bad host could still fail a job.`;
}

function* atMost(
  settings: Settings,
  key: SettingKey,
  limitKey: SettingKey,
  consequence: string,
): Iterable<string> {
  const [value, limit] = [Number(settings.get(key)), Number(settings.get(limitKey))];
  if (value > limit)
    yield `${key} (${value}) is more than ${limitKey} (${limit}), so ${consequence}. Lower the first or raise the second.`;
}
