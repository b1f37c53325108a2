import { type Amount, queueKey, RESOURCES } from '../../../../common/config/queues.js';
import { plural } from '../../../../common/format.js';
import type { Application, Reservation, Work } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { countsAsApplication } from '../../state/usage.js';
import { type Headroom, leastWithExecutors } from './headroom.js';
import { reservationsBefore } from './reserved-room.js';
import { describeReservation, withTwin } from './wording.js';

/** A cap that holds work back whichever worker has room, and the words for it. */
export interface Limit {
  /** The code of the reason for waiting. */
  code: string;
  resource: keyof Amount;
  /** How much more it allows. For a driver, `headroom` tells what its executors will need. */
  left(state: State, work: Work, headroom?: Headroom): number;
  /** The cause, its numbers and the remedy. */
  explain(state: State, work: Work, wanted: number, headroom?: Headroom): string;
}

/** Placement stays within all of these, and a wait is explained by the first that is reached. */
const LIMITS: readonly Limit[] = [
  {
    code: 'driver-limit',
    resource: 'cores',
    left: ({ drivers, config }, work) =>
      work.kind === 'driver' && drivers.active.size - drivers.waiting.size >= config.maxDrivers
        ? 0
        : Infinity,
    explain: ({ config }) =>
      `The cluster runs ${plural(config.maxDrivers, 'driver')}, the limit of spark.deploy.maxDrivers.`,
  },
  {
    code: 'core-cap',
    resource: 'cores',
    left: (state, work) => (work.kind === 'driver' ? Infinity : coreCap(state, work) - work.cores),
    explain(state, work, cores) {
      const application = work as Application;
      const key = application.description.maxCores
        ? 'spark.cores.max'
        : 'spark.deploy.defaultCores';
      const missing = missingFromGang(application);
      const subject =
        missing > 0
          ? `Its gang of ${plural(missing, 'executor')} (${withTwin('spark.hearth.minExecutors')})`
          : 'An executor';
      return `${subject} needs ${plural(cores, 'core')} (spark.executor.cores), but ${key} is ${coreCap(state, application)} and it holds ${application.cores}. Raise ${key}.`;
    },
  },
  {
    code: 'user-cap',
    resource: 'cores',
    left(state, work, headroom) {
      const { user } = work.description;
      const cap = userCap(state, user);
      if (cap === Infinity) return cap;
      const kept = work.kind === 'driver' ? headroom?.keptUnder(user, work).cores : 0;
      const reserved = reservedFor(state, work, user);
      return cap - Math.max(state.usage.coresOf(user) + sumOf(reserved, 'cores'), kept ?? 0);
    },
    explain(state, work) {
      const { user } = work.description;
      const [reserved] = reservedFor(state, work, user);
      const key = state.config.maxCoresByUser.has(user)
        ? `user.${user}.maxCores`
        : 'maxCoresPerUser';
      const never = neverFits(
        state,
        work,
        'cores',
        userCap(state, user),
        `spark.hearth.deploy.${key}`,
      );
      if (never) return `${never} Ask for less, or raise the cap.`;
      return `The user ${user} holds ${state.usage.coresOf(user)} of the ${plural(userCap(state, user), 'core')} that spark.hearth.deploy.${key} allows, which leaves too few.${alsoReserved(state, work, reserved)} End one of that user's applications, or raise the cap.`;
    },
  },
  {
    code: 'queue-full',
    resource: 'cores',
    left: (state, work) => (fullQueue(state, work) ? 0 : Infinity),
    explain(state, work) {
      const queue = fullQueue(state, work)!;
      const { name, running, maxRunningApplications: max } = queue;
      const [reserved] = running < max ? reservedIn(state, work, queue) : [];
      return `The queue ${name} runs ${running} of the ${plural(max, 'application')} that ${queueKey(name, 'maxRunningApplications')} allows.${alsoReserved(state, work, reserved)} Wait for one to end, or raise the limit.`;
    },
  },
  queueCap('cores'),
  queueCap('memoryMib'),
];

/** The first limit that leaves the work less than this. */
export function limitReached(
  state: State,
  work: Work,
  wanted: Amount,
  headroom?: Headroom,
): Limit | undefined {
  return LIMITS.find(
    (limit) =>
      wanted[limit.resource] > 0 && limit.left(state, work, headroom) < wanted[limit.resource],
  );
}

export function coresLeft(state: State, application: Application): number {
  let cores = Infinity;
  for (const limit of LIMITS) {
    if (limit.resource === 'cores') cores = Math.min(cores, limit.left(state, application));
  }
  return cores;
}

export function coreCap(state: State, application: Application): number {
  return application.description.maxCores ?? state.config.defaultCores;
}

export function userCap({ config }: State, user: string): number {
  return config.maxCoresByUser.get(user) ?? config.maxCoresPerUser;
}

function queueCap(resource: keyof Amount): Limit {
  const leftIn = (queue: Queue, state: State, work: Work, headroom?: Headroom): number => {
    if (queue.max[resource] === Infinity) return Infinity;
    const kept = work.kind === 'driver' ? headroom?.keptUnder(queue, work)[resource] : 0;
    const taken = queue.held[resource] + sumOf(reservedIn(state, work, queue), resource);
    return queue.max[resource] - Math.max(taken, kept ?? 0);
  };
  return {
    code: 'queue-cap',
    resource,
    left: (state, work, headroom) =>
      work.terms.queue.path.reduce(
        (left, queue) => Math.min(left, leftIn(queue, state, work, headroom)),
        Infinity,
      ),
    explain(state, work, wanted, headroom) {
      const { suffix, format } = RESOURCES[resource];
      const queue = work.terms.queue.path.find(
        (each) => leftIn(each, state, work, headroom) < wanted,
      )!;
      const { name, held, max } = queue;
      const never = neverFits(state, work, resource, max[resource], queueKey(name, `max${suffix}`));
      if (never) return `${never} Ask for less, use another queue, or raise the cap.`;
      const gang =
        work.kind === 'application' && missingFromGang(work) > 0
          ? ` for its gang (${withTwin('spark.hearth.minExecutors')})`
          : '';
      const isForExecutors = leftIn(queue, state, work) >= wanted;
      const rest = isForExecutors
        ? ' The rest is kept for executors, without which no driver could finish.'
        : alsoReserved(state, work, reservedIn(state, work, queue)[0]);
      const remedy = wanted > max[resource] ? 'Ask for less' : 'Wait for its other work';
      const parts =
        resource === 'memoryMib' && state.pool.countsExtraMemory ? ' with overhead' : '';
      return `It needs ${format(wanted)}${parts}${gang}, and the queue ${name} holds ${format(held[resource])} of the ${format(max[resource])} that ${queueKey(name, `max${suffix}`)} allows.${rest} ${remedy}, use another queue, or raise the cap.`;
    },
  };
}

/** For a driver that would wait under this cap even if nothing else ran. */
function neverFits(
  state: State,
  work: Work,
  resource: keyof Amount,
  cap: number,
  key: string,
): string | undefined {
  if (work.kind !== 'driver' || !work.description.executor) return undefined;
  const least = leastWithExecutors(state, work)[resource];
  const { format } = RESOURCES[resource];
  return least > cap
    ? `The driver and its first executors need ${format(least)} together, and ${key} allows only ${format(cap)}.`
    : undefined;
}

function fullQueue(state: State, work: Work): Queue | undefined {
  if (!isYetToRun(work)) return undefined;
  return work.terms.queue.path.find((queue) => {
    if (queue.maxRunningApplications === Infinity) return false;
    const ahead = reservedIn(state, work, queue).filter((each) => isYetToRun(each.work));
    return queue.running + ahead.length >= queue.maxRunningApplications;
  });
}

function isYetToRun(work: Work): boolean {
  return !work.isRunning && countsAsApplication(work);
}

function reservedIn(state: State, work: Work, queue: Queue): readonly Reservation[] {
  return reservationsBefore(
    state,
    work,
    ({ work: holder }) => holder.terms.queue.path.includes(queue) && hasPlace(holder),
  );
}

function reservedFor(state: State, work: Work, user: string): readonly Reservation[] {
  return reservationsBefore(
    state,
    work,
    ({ work: holder }) => holder.description.user === user && hasPlace(holder),
  );
}

/** Work that waits for running applications to end must not keep them from the room that they need. */
function hasPlace(work: Work): boolean {
  return (
    !isYetToRun(work) ||
    work.terms.queue.path.every(({ running, maxRunningApplications: max }) => running < max)
  );
}

function sumOf(reservations: readonly Reservation[], resource: keyof Amount): number {
  return reservations.reduce((sum, { amount }) => sum + amount[resource], 0);
}

function alsoReserved(state: State, work: Work, reservation: Reservation | undefined): string {
  return reservation ? ` More is ${describeReservation(state, work, reservation)}` : '';
}
