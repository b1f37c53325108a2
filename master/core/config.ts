import type { SettingValue } from '../../common/config/catalogue.js';
import { proxyUrlOf } from '../../common/config/proxy-url.js';
import { type QueueConfig, readQueues } from '../../common/config/queues.js';
import { labelRulesOf } from '../../common/config/scheduling.js';
import type { Settings } from '../../common/config/settings.js';
import type { LabelRules } from '../../proto/gen/hearth/v1/scheduling.js';

/** Time for a worker to restart, however soon fetches give up. */
const MIN_SHUFFLE_RETRIES_MS = 5000;

/** The settings that the core acts on, parsed once. */
export interface CoreConfig {
  workerTimeoutMs: number;
  heartbeatIntervalMs: number;
  /** See WorkerAccepted.proxyUrl. */
  proxyUrl: string | undefined;
  deadWorkerPersistence: number;
  applicationTimeoutMs: number;
  recoveryTimeoutMs: number;
  /** How long a fetch from a shuffle service that is down is retried. */
  shuffleRetriesMs: number;
  defaultCores: number;
  spreadOutApps: boolean;
  spreadOutDrivers: boolean;
  workerSelectionPolicy: SettingValue<'spark.deploy.workerSelectionPolicy'>;
  maxDrivers: number;
  maxDriverRestarts: number | undefined;
  policy: 'FIFO' | 'FAIR';
  maxCoresPerUser: number;
  maxCoresByUser: Map<string, number>;
  preemption: boolean;
  preemptionGraceMs: number;
  queues: QueueConfig;
  reserveAfterMs: number;
  /** Otherwise room is reserved only for gangs, so that placement stays Spark's. */
  reservesForAll: boolean;
  /** For the drivers that give none of their own. */
  driverLabels: LabelRules;
  maxExecutorRetries: number;
  relaunchBackoffMs: number;
  maxRelaunchBackoffMs: number;
  executorStableMs: number;
  workerExclusionMs: number;
  retainedApplications: number;
  retainedDrivers: number;
  retainedExecutors: number;
  maxApplications: number;
  maxQueuedDrivers: number;
  appIdPattern: string;
  driverIdPattern: string;
  appNumberModulo: number;
  useAppNameAsAppId: boolean;
  useDriverIdAsAppName: boolean;
  /** Present if the master keeps one. */
  history: { logTailBytes: number } | undefined;
}

export function coreConfig(settings: Settings): CoreConfig {
  const maxExecutorRetries = settings.get('spark.deploy.maxExecutorRetries');
  const queues = readQueues(settings);
  return {
    workerTimeoutMs: settings.get('spark.worker.timeout'),
    heartbeatIntervalMs: Math.floor(settings.get('spark.worker.timeout') / 4),
    proxyUrl: proxyUrlOf(settings),
    deadWorkerPersistence: settings.get('spark.dead.worker.persistence'),
    applicationTimeoutMs: settings.get('spark.hearth.deploy.applicationTimeout'),
    recoveryTimeoutMs: settings.get('spark.deploy.recoveryTimeout'),
    shuffleRetriesMs: Math.max(
      MIN_SHUFFLE_RETRIES_MS,
      settings.get('spark.shuffle.io.maxRetries') * settings.get('spark.shuffle.io.retryWait'),
    ),
    defaultCores: settings.get('spark.deploy.defaultCores'),
    spreadOutApps: settings.get('spark.deploy.spreadOutApps'),
    spreadOutDrivers: settings.get('spark.deploy.spreadOutDrivers'),
    workerSelectionPolicy: settings.get('spark.deploy.workerSelectionPolicy'),
    maxDrivers: settings.get('spark.deploy.maxDrivers'),
    maxDriverRestarts: settings.get('spark.hearth.driver.maxRestarts'),
    policy: settings.get('spark.hearth.deploy.policy'),
    maxCoresPerUser: settings.get('spark.hearth.deploy.maxCoresPerUser') ?? Infinity,
    maxCoresByUser: settings.getAll('spark.hearth.deploy.user.*.maxCores'),
    preemption: settings.get('spark.hearth.deploy.preemption.enabled'),
    preemptionGraceMs: settings.get('spark.hearth.deploy.preemption.gracePeriod'),
    queues,
    reserveAfterMs: settings.get('spark.hearth.deploy.reserveAfter'),
    reservesForAll: queues.queues.length > 0 || settings.isSet('spark.hearth.deploy.reserveAfter'),
    driverLabels: labelRulesOf(settings, 'driver'),
    maxExecutorRetries: maxExecutorRetries < 0 ? Infinity : Math.max(1, maxExecutorRetries),
    relaunchBackoffMs: settings.get('spark.hearth.deploy.relaunchBackoff'),
    maxRelaunchBackoffMs: settings.get('spark.hearth.deploy.maxRelaunchBackoff'),
    executorStableMs: settings.get('spark.hearth.deploy.executorStableTime'),
    workerExclusionMs: settings.get('spark.hearth.deploy.workerExclusionTimeout'),
    retainedApplications: settings.get('spark.deploy.retainedApplications'),
    retainedDrivers: settings.get('spark.deploy.retainedDrivers'),
    retainedExecutors: settings.get('spark.hearth.deploy.retainedExecutors'),
    maxApplications: settings.get('spark.hearth.deploy.maxApplications'),
    maxQueuedDrivers: settings.get('spark.hearth.deploy.maxQueuedDrivers'),
    appIdPattern: settings.get('spark.deploy.appIdPattern'),
    driverIdPattern: settings.get('spark.deploy.driverIdPattern'),
    appNumberModulo: settings.get('spark.deploy.appNumberModulo') ?? Infinity,
    useAppNameAsAppId: settings.get('spark.master.useAppNameAsAppId.enabled'),
    useDriverIdAsAppName: settings.get('spark.master.useDriverIdAsAppName.enabled'),
    history: settings.get('spark.hearth.history.dir')
      ? { logTailBytes: settings.get('spark.hearth.history.logTailSize') }
      : undefined,
  };
}
