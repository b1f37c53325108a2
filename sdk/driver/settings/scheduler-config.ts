import type { Settings } from '../../../common/config/settings.js';
import type {
  ExclusionLimits,
  PoolConfig,
  SchedulerConfig,
  SpeculationConfig,
} from '../core/config.js';

export function schedulerConfig(
  settings: Settings,
  pools: ReadonlyMap<string, PoolConfig> = new Map(),
): SchedulerConfig {
  const get = settings.get.bind(settings);
  const taskResources = [...settings.getAll('spark.task.resource.*.amount')];
  return {
    taskCpus: get('spark.task.cpus'),
    taskResources: new Map(taskResources.filter(([, amount]) => amount > 0)),
    maxTaskFailures: get('spark.task.maxFailures'),
    maxConsecutiveStageAttempts: get('spark.stage.maxConsecutiveAttempts'),
    maxStageAttempts: get('spark.stage.maxAttempts') ?? Infinity,
    ignoreDrainedFetchFailures: get('spark.stage.ignoreDecommissionFetchFailure'),
    fetchFailureLosesHost: get('spark.files.fetchFailure.unRegisterOutputOnHost'),
    maxResultBytes: get('spark.driver.maxResultSize') || Infinity,
    executorTimeoutMs: get('spark.network.timeout'),
    reviveIntervalMs: get('spark.scheduler.revive.interval'),
    minRegisteredCores:
      (get('spark.cores.max') ?? 0) * get('spark.scheduler.minRegisteredResourcesRatio'),
    maxRegistrationWaitMs: get('spark.scheduler.maxRegisteredResourcesWaitingTime'),
    localityWaitMs: {
      process: get('spark.locality.wait.process'),
      node: get('spark.locality.wait.node'),
    },
    mode: get('spark.scheduler.mode'),
    pools: get('spark.scheduler.mode') === 'FAIR' ? pools : new Map(),
    speculation: speculationConfig(settings),
    exclusion: exclusionLimits(settings),
    reportsFailures: get('spark.excludeOnFailure.application.enabled'),
    unschedulableTimeoutMs: get('spark.scheduler.excludeOnFailure.unschedulableTaskSetTimeout'),
    barrier: {
      syncTimeoutMs: get('spark.barrier.sync.timeout'),
      checkIntervalMs: get('spark.scheduler.barrier.maxConcurrentTasksCheck.interval'),
      maxCheckFailures: get('spark.scheduler.barrier.maxConcurrentTasksCheck.maxFailures'),
    },
    shuffleService: get('spark.shuffle.service.enabled'),
    dynamicAllocation: get('spark.dynamicAllocation.enabled'),
    taskEvents: get('spark.eventLog.enabled') || settings.isSet('spark.extraListeners'),
  };
}

/** How many tasks fit an executor of the size asked for; as in Spark, 1 if its cores are unset. */
export function slotsPerExecutor(settings: Settings): number {
  const taskCpus = settings.get('spark.task.cpus');
  const devices = settings.getAll('spark.executor.resource.*.amount');
  const byDevices = [...settings.getAll('spark.task.resource.*.amount')].map(([name, amount]) => {
    const count = devices.get(name) ?? 0;
    if (amount === 0) return Infinity;
    return amount < 1 ? count * Math.floor(1 / amount) : count / amount;
  });
  const byCores = (settings.get('spark.executor.cores') ?? taskCpus) / taskCpus;
  return Math.floor(Math.min(byCores, ...byDevices));
}

function speculationConfig(settings: Settings): SpeculationConfig | undefined {
  if (!settings.get('spark.speculation')) return undefined;
  const thresholdMs = settings.get('spark.speculation.task.duration.threshold');
  const efficiency = {
    rateMultiplier: settings.get('spark.speculation.efficiency.processRateMultiplier'),
    longRunFactor: settings.get('spark.speculation.efficiency.longRunTaskFactor'),
  };
  return {
    intervalMs: settings.get('spark.speculation.interval'),
    multiplier: settings.get('spark.speculation.multiplier'),
    quantile: settings.get('spark.speculation.quantile'),
    minRuntimeMs: settings.get('spark.speculation.minTaskRuntime'),
    smallStage:
      thresholdMs === undefined ? undefined : { thresholdMs, maxTasks: slotsPerExecutor(settings) },
    efficiency: settings.get('spark.speculation.efficiency.enabled') ? efficiency : undefined,
  };
}

function exclusionLimits(settings: Settings): ExclusionLimits | undefined {
  if (!settings.get('spark.excludeOnFailure.taskAndStage.enabled')) return undefined;
  return {
    taskAttemptsPerExecutor: settings.get('spark.excludeOnFailure.task.maxTaskAttemptsPerExecutor'),
    taskAttemptsPerHost: settings.get('spark.excludeOnFailure.task.maxTaskAttemptsPerNode'),
    failedTasksPerExecutor: settings.get('spark.excludeOnFailure.stage.maxFailedTasksPerExecutor'),
    failedExecutorsPerHost: settings.get('spark.excludeOnFailure.stage.maxFailedExecutorsPerNode'),
  };
}
