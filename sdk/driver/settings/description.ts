import { userInfo } from 'node:os';
import { createRedactor } from '../../../common/config/redaction.js';
import { memoryGrowthOf, requestedResources } from '../../../common/config/requested-resources.js';
import { schedulingOf } from '../../../common/config/scheduling.js';
import type { Settings } from '../../../common/config/settings.js';
import {
  type AllocationPolicy,
  ApplicationDescription,
  type ExclusionPolicy,
  type Property,
} from '../../../proto/gen/hearth/v1/application.js';
import { driverLocale, executorVariables, launchProperties } from './executor-settings.js';
import { slotsPerExecutor } from './scheduler-config.js';

/** What the driver registers with the master. */
export function describeApplication(
  settings: Settings,
  driverAddress: string,
): ApplicationDescription {
  const allocation = allocationPolicy(settings);
  return ApplicationDescription.create({
    name: settings.get('spark.app.name'),
    user: currentUser(),
    maxCores: settings.get('spark.cores.max'),
    executor: { ...requestedResources(settings, 'executor'), cores: executorCores(settings) },
    memoryGrowth: memoryGrowthOf(settings),
    launch: {
      kind: {
        $case: 'hearthExecutor',
        value: { driverAddress, properties: launchProperties(settings) },
      },
      environment: { ...driverLocale(), ...executorVariables(settings).plain },
    },
    initialExecutors: allocation ? undefined : settings.get('spark.executor.instances'),
    allocation,
    exclusion: exclusionPolicy(settings),
    needsShuffleService: settings.get('spark.shuffle.service.enabled'),
    weight: settings.get('spark.hearth.scheduler.weight'),
    scheduling: schedulingOf(settings),
    driverAddress,
    properties: displayedProperties(settings),
    driverId: settings.get('spark.hearth.driverId'),
    reportsReadiness: true,
  });
}

export function displayedProperties(settings: Settings): Property[] {
  const redact = createRedactor(settings);
  return settings
    .entries()
    .map(({ key, value, written, source }) => ({
      key,
      value: redact(key, written ?? value),
      source,
    }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
}

export function executorMemoryMib(settings: Settings): number {
  return requestedResources(settings, 'executor').memoryMib;
}

export function currentUser(): string {
  try {
    return process.env.SPARK_USER || userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER || `uid-${process.getuid?.()}`;
  }
}

/** Left open, the master might grant an executor too few cores for a single task. */
function executorCores(settings: Settings): number {
  const taskCpus = settings.get('spark.task.cpus');
  return settings.get('spark.executor.cores') ?? (taskCpus > 1 ? taskCpus : 0);
}

function allocationPolicy(settings: Settings): AllocationPolicy | undefined {
  const get = settings.get.bind(settings);
  if (!get('spark.dynamicAllocation.enabled')) return undefined;
  return {
    minExecutors: get('spark.dynamicAllocation.minExecutors'),
    maxExecutors: get('spark.dynamicAllocation.maxExecutors'),
    initialExecutors: Math.max(
      get('spark.dynamicAllocation.minExecutors'),
      get('spark.dynamicAllocation.initialExecutors'),
      get('spark.executor.instances') ?? 0,
    ),
    allocationRatio: get('spark.dynamicAllocation.executorAllocationRatio'),
    taskSlotsPerExecutor: slotsPerExecutor(settings),
    backlogTimeoutMs: Math.ceil(get('spark.dynamicAllocation.schedulerBacklogTimeout')),
    sustainedBacklogTimeoutMs: Math.ceil(
      get('spark.dynamicAllocation.sustainedSchedulerBacklogTimeout'),
    ),
    idleTimeoutMs: Math.ceil(get('spark.dynamicAllocation.executorIdleTimeout')),
    cachedIdleTimeoutMs: limitMs(get('spark.dynamicAllocation.cachedExecutorIdleTimeout')),
    shuffleTracking: !get('spark.shuffle.service.enabled'),
    shuffleTrackingTimeoutMs: limitMs(get('spark.dynamicAllocation.shuffleTracking.timeout')),
  };
}

/** Files spell "never" as the largest number that a JVM has. */
function limitMs(timeMs: number | undefined): number | undefined {
  return timeMs !== undefined && timeMs < Number.MAX_SAFE_INTEGER ? Math.ceil(timeMs) : undefined;
}

function exclusionPolicy(settings: Settings): ExclusionPolicy | undefined {
  const get = settings.get.bind(settings);
  if (!get('spark.excludeOnFailure.application.enabled')) return undefined;
  return {
    timeoutMs: Math.ceil(get('spark.excludeOnFailure.timeout')),
    maxFailedTasksPerExecutor: get('spark.excludeOnFailure.application.maxFailedTasksPerExecutor'),
    maxFailedExecutorsPerNode: get('spark.excludeOnFailure.application.maxFailedExecutorsPerNode'),
    killExcludedExecutors: get('spark.excludeOnFailure.killExcludedExecutors'),
    excludeOnFetchFailure: get('spark.excludeOnFailure.application.fetchFailure.enabled'),
  };
}
