import { MAX_MEMORY_GROWTH } from '../../common/config/catalogue/limits.js';
import {
  type AllocationPolicy,
  ApplicationDescription,
  type ApplicationMessage,
  type ApplicationRegistration,
  type ExclusionPolicy,
  type StageProgress,
} from '../../proto/gen/hearth/v1/application.js';
import { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import type { Launch } from '../../proto/gen/hearth/v1/launch.js';
import type { SparkRequirement } from '../../proto/gen/hearth/v1/resources.js';
import {
  atMost,
  boundedDuration,
  checkHost,
  checkId,
  checkRequest,
  checkWebUrl,
  encodesWithin,
  invalid,
  matches,
  oneLine,
  paragraph,
  present,
  whole,
  within,
} from './fields.js';
import { checkScheduling } from './scheduling.js';

/** Leaves room under ZooKeeper's limit of 1 MiB for a node. */
const MAX_DESCRIPTION_BYTES = 512 * 1024;
const MAX_LISTED_EXECUTORS = 1_000_000;
const MAX_STAGES = 500;
const MAX_TOKEN_LENGTH = 512;
const MAX_NAME_LENGTH = 500;
const MAX_USER_LENGTH = 256;

/** Throws, or returns the message with its display texts cut to size. */
export function checkApplicationMessage(message: ApplicationMessage): ApplicationMessage {
  const { kind } = message;
  switch (kind?.$case) {
    case 'register':
      return { kind: { $case: 'register', value: checkRegistration(kind.value) } };
    case 'demand':
      atMost('demand.executors', kind.value.executors, MAX_LISTED_EXECUTORS);
      return message;
    case 'setTargets':
      atMost('set_targets.profiles', kind.value.profiles, 1000);
      for (const { profileId, executor, total } of kind.value.profiles) {
        whole('profile_id', profileId);
        whole('total', total);
        if (executor) checkRequest(`The executor of profile ${profileId}`, executor, 0);
      }
      return message;
    case 'killExecutors': {
      const { executorIds, reason } = kind.value;
      atMost('executor_ids', executorIds, MAX_LISTED_EXECUTORS);
      return {
        kind: { $case: 'killExecutors', value: { executorIds, reason: oneLine(reason, 500) } },
      };
    }
    case 'taskFailures':
      atMost('report_id', kind.value.reportId, 128);
      return message;
    case 'fetchFailure':
      if (kind.value.host) checkHost('fetch_failure.host', kind.value.host);
      return message;
    case 'progress': {
      const stages = kind.value.stages.slice(-MAX_STAGES).map(clipStage);
      return { kind: { $case: 'progress', value: { stages } } };
    }
    case 'finish': {
      const failure = paragraph(kind.value.failure, 4000);
      return { kind: { $case: 'finish', value: { ...kind.value, failure } } };
    }
    default:
      return message;
  }
}

export function checkDriver(driver: DriverDescription, token = ''): DriverDescription {
  atMost('token', token, MAX_TOKEN_LENGTH);
  checkRequest('The driver', present('driver.resources', driver.resources));
  if (driver.executor) checkRequest('The executor', driver.executor);
  checkLaunch(driver.launch, ['hearthDriver', 'sparkDriver', 'command']);
  const checked = {
    ...driver,
    name: oneLine(driver.name, MAX_NAME_LENGTH),
    user: oneLine(driver.user, MAX_USER_LENGTH),
    main: oneLine(driver.main, 1000),
    spark: checkSpark(driver.spark),
    scheduling: checkScheduling(driver.scheduling),
  };
  encodesWithin("The driver's description", DriverDescription, checked, MAX_DESCRIPTION_BYTES);
  return checked;
}

function checkRegistration(registration: ApplicationRegistration): ApplicationRegistration {
  const { token, applicationId } = registration;
  if (!token) throw invalid('token', 'given');
  atMost('token', token, MAX_TOKEN_LENGTH);
  if (applicationId) checkId('application_id', applicationId);
  const description = checkDescription(present('description', registration.description));
  return { token, applicationId, description };
}

function checkDescription(description: ApplicationDescription): ApplicationDescription {
  const {
    maxCores = 1,
    initialExecutors = 0,
    weight,
    driverId,
    allocation,
    exclusion,
  } = description;
  whole('max_cores (spark.cores.max)', maxCores, 1);
  whole('initial_executors', initialExecutors);
  within('memory_growth.factor', description.memoryGrowth?.factor ?? 1, 1, MAX_MEMORY_GROWTH);
  if (weight !== 0) within('weight', weight, 1e-6, 1e9);
  checkRequest('The executor', present('description.executor', description.executor));
  checkLaunch(description.launch, ['hearthExecutor', 'sparkExecutor', 'command']);
  checkWebUrl('ui_url', description.uiUrl);
  if (driverId) checkId('driver_id', driverId);
  const checked = {
    ...description,
    name: oneLine(description.name, MAX_NAME_LENGTH),
    user: oneLine(description.user, MAX_USER_LENGTH),
    driverAddress: oneLine(description.driverAddress, 300),
    spark: checkSpark(description.spark),
    scheduling: checkScheduling(description.scheduling, mostExecutors(description)),
    allocation: allocation && checkAllocation(allocation),
    exclusion: exclusion && checkExclusion(exclusion),
  };
  const field = "The application's description";
  encodesWithin(field, ApplicationDescription, checked, MAX_DESCRIPTION_BYTES);
  return checked;
}

/** A Spark driver's first target says nothing about its later ones. */
function mostExecutors({
  allocation,
  initialExecutors,
  spark,
}: ApplicationDescription): number | undefined {
  return allocation ? allocation.maxExecutors : spark ? undefined : initialExecutors || undefined;
}

function checkAllocation(policy: AllocationPolicy): AllocationPolicy {
  within('allocation.min_executors', policy.minExecutors, 0, policy.maxExecutors ?? 2 ** 31 - 1);
  within('allocation.allocation_ratio', policy.allocationRatio, 0, 1);
  return policy;
}

function checkExclusion(policy: ExclusionPolicy): ExclusionPolicy {
  whole('exclusion.max_failed_tasks_per_executor', policy.maxFailedTasksPerExecutor, 1);
  whole('exclusion.max_failed_executors_per_node', policy.maxFailedExecutorsPerNode, 1);
  return { ...policy, timeoutMs: boundedDuration(policy.timeoutMs) };
}

/** A version that no release has is not refused here: the answer then names those that exist. */
function checkSpark(spark: SparkRequirement | undefined): SparkRequirement | undefined {
  if (!spark) return undefined;
  return {
    fingerprint: oneLine(spark.fingerprint, 128),
    version: oneLine(spark.version, 64).trim(),
    driver: spark.driver && {
      taskFingerprint: oneLine(spark.driver.taskFingerprint, 128),
      versions: spark.driver.versions.slice(0, 64).map((version) => oneLine(version, 64)),
    },
  };
}

function checkLaunch(
  given: Launch | undefined,
  kinds: NonNullable<Launch['kind']>['$case'][],
): void {
  const { kind, artifacts } = present('launch', given);
  if (!kind || !kinds.includes(kind.$case)) throw invalid('launch', `one of ${kinds.join(', ')}`);
  if (kind.$case === 'command' && !kind.value.arguments[0])
    throw invalid('launch.command', 'a program and its arguments');
  atMost('launch.artifacts', artifacts, 1000);
  for (const { digest, name, unpackInto } of artifacts) {
    matches('artifact.digest', digest, /^[0-9a-f]{64}$/, 'a SHA-256 in lower-case hex');
    for (const segment of unpackInto ? [name, unpackInto] : [name]) {
      const field = `The artifact name "${oneLine(segment, 100)}"`;
      matches(field, segment, /^(?!\.\.?$)[^/\p{Cc}]{1,255}$/u, 'one path segment');
    }
  }
}

function clipStage(stage: StageProgress): StageProgress {
  return { ...stage, name: oneLine(stage.name, 200), failure: paragraph(stage.failure, 500) };
}
