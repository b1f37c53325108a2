import { formatMib, plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { SparkRequirement } from '../../../../proto/gen/hearth/v1/resources.js';
import type { SparkChoice } from '../../state/installations.js';
import type { Application, Driver, Worker } from '../../state/model.js';
import type { Need } from './need.js';
import { leastCores } from '../../state/resources.js';
import type { World } from '../../state/state.js';
import { type Finding, type Obstacle, OBSTACLES, scarceDevice, type Survey } from '../explain/survey.js';

const NAMED_HOLDERS = 3;

export function reason(code: string, summary: string, details: string[] = []): WaitReason {
  return { code, summary, details };
}

interface Case extends Finding {
  world: World;
  need: Need;
  /** As in the settings' names: spark.executor.memory, spark.driver.memory. */
  role: 'executor' | 'driver';
  /** The applications that hold the most cores, most first. */
  holders: Application[];
}

const subjects = { executor: 'An executor', driver: 'The driver' };

/** For each obstacle: what the workers have in common, and the cause with its remedy. */
const TEXTS: Record<Obstacle, [label: string, summary: (facts: Case) => string]> = {
  draining: [
    'draining',
    () =>
      'There is no worker in service: all are draining. Start another, or run `hearth drain WORKER --undo`.',
  ],
  'spark-missing': [
    'without its Spark',
    ({ world, need }) => describeMissingSpark(world, need.spark!, { kind: 'missing' }).summary,
  ],
  'resource-missing': [
    'with too few devices',
    ({ need, role, example }) => {
      const { name, amount, present } = scarceDevice(example.capacity, need)!;
      return `${subjects[role]} needs ${amount} ${name} (spark.${role}.resource.${name}.amount), but no suitable worker has more than ${present}. Ask for less, or set spark.worker.resource.${name}.amount and .discoveryScript on a worker.`;
    },
  ],
  'memory-too-large': [
    'with too little memory in all',
    ({ need, role, example }) =>
      `${subjects[role]} needs ${formatMib(need.request.memoryMib)}, but the largest suitable worker has ${formatMib(example.capacity.memoryMib)}. Lower spark.${role}.memory, or start a worker with more --memory.`,
  ],
  'cores-too-large': [
    'with too few cores in all',
    ({ need, role, example }) =>
      `${subjects[role]} needs ${plural(leastCores(need.request), 'core')}, but the largest suitable worker has ${example.capacity.cores}. Lower spark.${role}.cores, or start a worker with more --cores.`,
  ],
  'shuffle-service-missing': [
    'without a shuffle service',
    ({ count, example }) =>
      `It uses the shuffle service, but none answers on ${hosts(count, example)}. Set spark.shuffle.service.enabled=true on the workers or run \`hearth shuffle-service\` there, or set it to false for the application.`,
  ],
  'worker-excluded': [
    'excluded for failing to launch',
    ({ count, example }) =>
      `The worker ${example.id}${count > 1 ? ` and ${count - 1} more are` : ' is'} excluded for failing to launch, and will be tried again (spark.hearth.deploy.workerExclusionTimeout). Repair it or add a worker. ${example.exclusion!.message}`,
  ],
  'host-excluded': [
    'excluded for this application',
    ({ count, example }) =>
      `Its tasks failed on ${hosts(count, example)}, so it gets no executor there until spark.excludeOnFailure.timeout has passed. Add a worker, or shorten that timeout.`,
  ],
  'no-space': [
    'with no space on a disk',
    ({ count, example }) =>
      `There is no space on ${hosts(count, example)}: ${example.noSpace}. Free some space there, or lower spark.hearth.worker.minFreeSpace.`,
  ],
  disconnected: [
    'not connected',
    ({ count, example }) =>
      `The workers that could run it are not connected (${hosts(count, example)}). They are given up after spark.worker.timeout.`,
  ],
  'cores-held': [
    'with too few free cores',
    (facts) =>
      `${subjects[facts.role]} needs ${plural(leastCores(facts.need.request), 'core')}, and no suitable worker has more than ${Math.max(0, facts.example.free.cores)} free. ${describeHolders(facts)}`,
  ],
  'memory-held': [
    'with too little free memory',
    (facts) =>
      `${subjects[facts.role]} needs ${formatMib(facts.need.request.memoryMib)} (spark.${facts.role}.memory), and no suitable worker with free cores has more than ${formatMib(Math.max(0, facts.example.free.memoryMib))} free. ${describeHolders({ ...facts, holders: tenantsOf(facts.example) })}`,
  ],
  'resource-held': [
    'with too few free devices',
    (facts) => {
      const { name, amount } = scarceDevice(facts.example.free, facts.need)!;
      return `${subjects[facts.role]} needs ${amount} ${name} (spark.${facts.role}.resource.${name}.amount), and no suitable worker has that many free. ${describeHolders({ ...facts, holders: tenantsOf(facts.example) })}`;
    },
  ],
  'backing-off': [
    'pausing after one of its executors exited',
    () =>
      'An executor has just exited, and the next follows after a pause (spark.hearth.deploy.relaunchBackoff).',
  ],
  none: [
    'with room that is kept for executors',
    () =>
      'Starting the driver would take the last room for an executor, and no job could then finish. It waits for another driver to end; or lower spark.driver.cores, spark.driver.memory or the executor size, or add a worker.',
  ],
};

/** The summary is about the workers that come closest, as theirs is the obstacle worth removing. */
export function describeSurvey(
  world: World,
  need: Need,
  findings: Survey,
  holders: Application[],
): WaitReason {
  const found = OBSTACLES.filter((obstacle) => findings.has(obstacle)).reverse();
  const [closest] = found;
  if (!closest) return describeNoWorkers(world);
  const role = need.application ? 'executor' : 'driver';
  return reason(
    closest === 'none' ? 'room-kept-for-executors' : closest,
    TEXTS[closest][1]({ ...findings.get(closest)!, world, need, role, holders }),
    found.map((obstacle) => {
      const { count, example } = findings.get(obstacle)!;
      const where = obstacle === 'no-space' ? ` (${example.noSpace})` : '';
      return `${plural(count, 'worker')} ${TEXTS[obstacle][0]}${count > 1 ? ', such as' : ':'} ${example.id}${where}`;
    }),
  );
}

export function describeNoWorkers(world: World): WaitReason {
  return reason(
    'no-workers',
    `The cluster has no live workers. Start one with \`hearth worker ${world.options.url}\`.`,
  );
}

export function describeMissingSpark(
  world: World,
  wanted: SparkRequirement,
  choice: Exclude<SparkChoice, { kind: 'chosen' }>,
): WaitReason {
  if (choice.kind === 'ambiguous') {
    return reason(
      'spark-ambiguous',
      `Its driver could be Spark ${choice.versions.join(' or ')}. Say which with spark.executorEnv.HEARTH_SPARK_VERSION.`,
    );
  }
  const present = world.installations
    .present()
    .map(({ version, scalaVersion }) => `${version} (Scala ${scalaVersion})`);
  const build = wanted.fingerprint ? " of its driver's build" : '';
  const own = wanted.driver?.versions.join(' or ');
  const named = `Spark${wanted.version && ` ${wanted.version}`}`;
  const lack = own
    ? `Its driver is Spark ${own}, and no worker has a ${named} that can run its tasks.`
    : `No worker has a ${named}${build}.`;
  return reason(
    'spark-missing',
    `${lack} The cluster has ${present.length > 0 ? `Spark ${present.join(', ')}` : 'no Spark installation'}. Submit with one that it has, or add this one to the workers' SPARK_HOME or spark.hearth.sparkHomes.`,
  );
}

export function describeUserCap(
  world: World,
  { description: { user } }: Application | Driver,
): WaitReason {
  const key = world.config.maxCoresByUser.has(user) ? `user.${user}.maxCores` : 'maxCoresPerUser';
  return reason(
    'user-cap',
    `The user ${user} holds ${world.coresByUser.get(user) ?? 0} of the ${plural(world.userCap(user), 'core')} that spark.hearth.deploy.${key} allows, which leaves too few. End one of that user's applications, or raise the cap.`,
  );
}

function hosts(count: number, example: Worker): string {
  return example.description.host + (count > 1 ? ` and ${plural(count - 1, 'more worker')}` : '');
}

function tenantsOf(worker: Worker): Application[] {
  const executors = [...worker.children.values()].filter((child) => child.kind === 'executor');
  return [...new Set(executors.map((executor) => executor.application))];
}

function describeHolders({ world, need, holders, example }: Case): string {
  const named = holders
    .slice(0, NAMED_HOLDERS + 1)
    .filter((each) => each !== need.application && each.cores > 0)
    .slice(0, NAMED_HOLDERS)
    .map(
      ({ id, cores, description: { name, user } }) =>
        `"${name}" (${id}, user ${user}) holds ${plural(cores, 'core')}`,
    );
  if (named.length > 0) {
    const policy =
      world.config.policy === 'FIFO'
        ? ', or set spark.hearth.deploy.policy=FAIR on the master'
        : world.config.preemption
          ? ', or wait for preemption'
          : ', or set spark.hearth.deploy.preemption.enabled on the master';
    return `${named.join('; ')}. Cap each with spark.cores.max or spark.dynamicAllocation.enabled${policy}.`;
  }
  const driver = [...example.children.values()].find((child) => child.kind === 'driver');
  if (!driver) return 'Add a worker, or ask for less.';
  return `The driver "${driver.description.name}" (${driver.id}, user ${driver.description.user}) holds room there. Add a worker, or lower spark.driver.cores or spark.driver.memory.`;
}
