import { type SettingKey, twinKeys } from '../../../../common/config/catalogue.js';
import { queueKey, RESOURCES } from '../../../../common/config/queues.js';
import { formatDuration, formatMib, plural } from '../../../../common/format.js';
import { describeParts, limitMib } from '../../../../common/memory-parts.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { SparkRequirement } from '../../../../proto/gen/hearth/v1/resources.js';
import type { SparkChoice } from '../../state/installations.js';
import type { Application, Reservation, Work, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import type { Need } from './need.js';
import { guaranteeUsedBy } from './standing.js';

const NAMED_HOLDERS = 3;

export function reason(code: string, summary: string, details: string[] = []): WaitReason {
  return { code, summary, details };
}

/** The workers that one constraint bars, and what is needed to say so. */
export interface Case {
  state: State;
  need: Need;
  count: number;
  /** The one that comes closest to passing. */
  example: Worker;
  /** As in the settings' names: spark.executor.memory, spark.driver.memory. */
  role: 'executor' | 'driver';
  /** The applications that hold the most cores, most first. */
  holders: Application[];
}

export const SUBJECTS = { executor: 'An executor', driver: 'The driver' };

export function describeNoWorkers(state: State): WaitReason {
  return reason(
    'no-workers',
    `The cluster has no live workers. Start one with \`hearth worker ${state.options.url}\`.`,
  );
}

export function describeMissingSpark(
  state: State,
  wanted: SparkRequirement,
  choice: Exclude<SparkChoice, { kind: 'chosen' }>,
): WaitReason {
  if (choice.kind === 'ambiguous') {
    return reason(
      'spark-ambiguous',
      `Its driver could be Spark ${choice.versions.join(' or ')}. Say which with spark.executorEnv.HEARTH_SPARK_VERSION.`,
    );
  }
  const present = state.installations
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

/** A setting of an application, with the name that a stock driver uses for it. */
export function withTwin(key: SettingKey): string {
  return `${key}, or ${twinKeys.get(key)}`;
}

/** A user may see only their own work, so the reason for its wait gives no more of others' than an id. */
function nameTo({ description: reader }: Work, { id, description }: Work, more = ''): string {
  const { name, user, owner } = description;
  const isOwn =
    user === reader.user &&
    owner?.secretGeneration !== undefined &&
    [undefined, owner.gateway].includes(reader.owner?.gateway);
  const isHidden = reader.owner?.secretGeneration !== undefined && !isOwn;
  return isHidden ? id : `"${name}" (${id}, user ${user}${more})`;
}

export function describeReservation(
  { clock }: State,
  waiting: Work,
  { work, isPreempted, lapseDueMs }: Reservation,
): string {
  const holder = nameTo(waiting, work);
  if (isPreempted) return `reserved for ${holder}, for which executors are ending.`;
  const left = formatDuration(Math.ceil((lapseDueMs - clock.elapsedMs) / 60_000) * 60_000);
  return `reserved for ${holder}, which has waited for longer than spark.hearth.deploy.reserveAfter. That lasts until it starts, or for ${left} at most.`;
}

export function hosts(count: number, example: Worker): string {
  return example.description.host + (count > 1 ? ` and ${plural(count - 1, 'more worker')}` : '');
}

export function tenantsOf(worker: Worker): Application[] {
  const executors = [...worker.children.values()].filter((child) => child.kind === 'executor');
  return [...new Set(executors.map((executor) => executor.application))];
}

export function describeHolders({
  state,
  need,
  holders,
  example,
}: Pick<Case, 'state' | 'need' | 'holders' | 'example'>): string {
  const named = holders
    .slice(0, NAMED_HOLDERS + 1)
    .filter((each) => each !== need.application && each.cores > 0)
    .slice(0, NAMED_HOLDERS)
    .map((holder) => {
      const queue = state.queues.areConfigured ? `, queue ${holder.terms.queue.name}` : '';
      return `${nameTo(need.work, holder, queue)} holds ${plural(holder.cores, 'core')}`;
    });
  const advice = adviceForQueue(state, need, holders);
  if (named.length > 0 && advice) return `${named.join('; ')}. ${advice}`;
  if (named.length > 0) {
    const policy =
      state.config.policy === 'FIFO'
        ? ', or set spark.hearth.deploy.policy=FAIR on the master'
        : state.config.preemption
          ? ', or wait for preemption'
          : ', or set spark.hearth.deploy.preemption.enabled on the master';
    return `${named.join('; ')}. Cap each with spark.cores.max or spark.dynamicAllocation.enabled${policy}.`;
  }
  const driver = [...example.children.values()].find((child) => child.kind === 'driver');
  if (!driver) return 'Add a worker, or ask for less.';
  return `The driver ${nameTo(need.work, driver)} holds room there. Add a worker, or lower spark.driver.cores or spark.driver.memory.`;
}

/** Undefined if the room is mostly held within its own queue, where the master's policy decides. */
function adviceForQueue(
  { config, pool }: State,
  { work, request }: Need,
  holders: Application[],
): string | undefined {
  const { queue } = work.terms;
  const others = holders.filter((each) => each !== work && each.cores > 0);
  if (queue.isRemoved || others.every((each) => each.terms.queue === queue)) return undefined;
  const least = pool.claimOf(request, work.kind === 'application' ? missingFromGang(work) || 1 : 1);
  const owed = queue.path.find((each) => guaranteeUsedBy(each, least) <= 1);
  if (!owed && others[0]!.terms.queue === queue) return undefined;
  if (!owed)
    return `Its queue, ${queue.name}, holds ${plural(queue.held.cores, 'core')}, and is guaranteed too little for this. Raise ${queueKey(queue.name, 'guaranteedCores')} or .weight, or cap the other queues.`;
  const resource = owed.guaranteed.cores > 0 ? 'cores' : 'memoryMib';
  const { format } = RESOURCES[resource];
  const remedy = config.preemption
    ? 'What it has lent to executors is taken back after spark.hearth.deploy.preemption.gracePeriod.'
    : 'What it has lent returns as work ends, or sooner with spark.hearth.deploy.preemption.enabled on the master.';
  return `The queue ${owed.name} holds ${format(owed.held[resource])} of the ${format(owed.guaranteed[resource])} that it is guaranteed. ${remedy}`;
}

/**
 * The memory that a process needs. On a worker with limits, it lists the parts. Elsewhere, `plain`
 * follows the amount.
 */
export function describeMemory({ need: { request }, role, example }: Case, plain = ''): string {
  return example.capacity.hasLimits
    ? `${formatMib(limitMib(request))} on a worker with limits (${describeParts(request, role)})`
    : formatMib(request.memoryMib) + plain;
}
