import { formatMib, plural } from '../../../../common/format.js';
import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import { hasClasses } from '../../state/installations.js';
import { avoidedTerm, matchesTerm, missingTerm } from '../../state/labels.js';
import type { Worker } from '../../state/model.js';
import { keepsSecretsApart } from '../../state/owners.js';
import { addressesOf, holds, leastCores, memoryIn } from '../../state/resources.js';
import type { Need } from './need.js';
import {
  type Case,
  describeHolders,
  describeMemory,
  describeMissingSpark,
  describeReservation,
  hosts,
  SUBJECTS,
  tenantsOf,
  withTwin,
} from './wording.js';

/** One thing that can keep an executor or driver off a worker, and the words for it. */
export interface Constraint {
  /** The code of the reason for waiting. */
  code: string;
  /** The end of processes on the worker lifts it, so preemption or a reservation can. */
  isAboutRoom?: true;
  /** It can lift with no change to the worker, so each pass has to look again. */
  liftsUnseen?: true;
  bars(worker: Worker, need: Need): boolean;
  /** Scores a barred worker. The explanation uses the one with the highest score as its example. */
  closeness?(worker: Worker, need: Need): number;
  note?(worker: Worker): string;
  /** What those workers have in common. */
  label: string;
  /** The cause, its numbers and the remedy. */
  explain(facts: Case): string;
}

/**
 * Placement takes a worker that none of these bars, and a wait is explained by the first that bars
 * each worker. They run from what is least likely to change to what is most.
 */
export const CONSTRAINTS: readonly Constraint[] = [
  {
    code: 'draining',
    bars: (worker) => worker.drain !== undefined,
    label: 'draining',
    explain: () =>
      'There is no worker in service: all are draining. Start another, or run `hearth drain WORKER --undo`.',
  },
  {
    code: 'label-missing',
    bars: (worker, { labels }) => missingTerm(worker.labels, labels) !== undefined,
    closeness: (worker, { labels }) =>
      labels.require.filter((term) => matchesTerm(worker.labels, term)).length,
    note: (worker) => worker.description.labels.join(',') || 'no labels',
    label: 'without a required label',
    explain: ({ need, role }) =>
      `${SUBJECTS[role]} requires a worker labelled ${need.labels.require.map(({ text }) => text).join(',')} (${withTwin(`spark.hearth.${role}.require`)}), and none in service is. Start one with --label or spark.hearth.worker.labels, or require less.`,
  },
  {
    code: 'label-avoided',
    bars: (worker, { labels }) => avoidedTerm(worker.labels, labels) !== undefined,
    note: (worker) => worker.description.labels.join(','),
    label: 'with an avoided label',
    explain: ({ need, role, count, example }) =>
      `${SUBJECTS[role]} avoids workers labelled ${avoidedTerm(example.labels, need.labels)!.text} (${withTwin(`spark.hearth.${role}.avoid`)}), and that leaves none: it rules out ${hosts(count, example)}. Start a worker without that label, or avoid less.`,
  },
  {
    code: 'worker-too-old',
    bars: (worker, { work }) => !keepsSecretsApart(worker, work),
    label: 'of a release that knows no users',
    explain: ({ count, example }) =>
      `It must run with its user's own secret, but the Hearth on ${hosts(count, example)} is too old for that, and would give it the cluster's. Upgrade the workers.`,
  },
  {
    code: 'spark-missing',
    bars: (worker, need) => !hasSpark(worker, need),
    label: 'without its Spark',
    explain: ({ state, need }) =>
      describeMissingSpark(state, need.spark!, { kind: 'missing' }).summary,
  },
  {
    code: 'resource-missing',
    bars: ({ capacity }, need) => scarceDevice(capacity, need) !== undefined,
    closeness: ({ capacity }, need) => scarceDevice(capacity, need)!.present,
    label: 'with too few devices',
    explain: ({ need, role, example }) => {
      const { name, amount, present } = scarceDevice(example.capacity, need)!;
      return `${SUBJECTS[role]} needs ${amount} ${name} (spark.${role}.resource.${name}.amount), but no suitable worker has more than ${present}. Ask for less, or set spark.worker.resource.${name}.amount and .discoveryScript on a worker.`;
    },
  },
  {
    code: 'memory-too-large',
    bars: ({ capacity }, { request }) => capacity.memoryMib < memoryIn(capacity, request),
    closeness: ({ capacity }) => capacity.memoryMib,
    label: 'with too little memory in all',
    explain: (facts) =>
      `${SUBJECTS[facts.role]} needs ${describeMemory(facts)}, but the largest suitable worker has ${formatMib(facts.example.capacity.memoryMib)}. Lower spark.${facts.role}.memory, or start a worker with more --memory.`,
  },
  {
    code: 'cores-too-large',
    bars: ({ capacity }, { request }) => capacity.cores < leastCores(request),
    closeness: ({ capacity }) => capacity.cores,
    label: 'with too few cores in all',
    explain: ({ need, role, example }) =>
      `${SUBJECTS[role]} needs ${plural(leastCores(need.request), 'core')}, but the largest suitable worker has ${example.capacity.cores}. Lower spark.${role}.cores, or start a worker with more --cores.`,
  },
  {
    code: 'shuffle-service-missing',
    // A worker that has not answered a new leader has not said whether it has one.
    bars: (worker, { application }) =>
      application?.description.needsShuffleService === true &&
      !worker.hasShuffleService &&
      worker.state === WorkerState.ALIVE,
    label: 'without a shuffle service',
    explain: ({ count, example }) =>
      `It uses the shuffle service, but none answers on ${hosts(count, example)}. Set spark.shuffle.service.enabled=true on the workers or run \`hearth shuffle-service\` there, or set it to false for the application.`,
  },
  {
    code: 'cordoned',
    bars: (worker) => worker.cordon?.on === true,
    note: (worker) => worker.cordon!.reason || 'no reason was given',
    label: 'cordoned',
    explain: ({ count, example: { id, cordon } }) =>
      `The worker ${id}${count > 1 ? ` and ${count - 1} more are` : ' is'} cordoned${cordon!.reason && ` (${cordon!.reason})`}. Run \`hearth uncordon ${id}\`, or add a worker.`,
  },
  {
    code: 'worker-excluded',
    // A full disk may well have caused an exclusion, and is then the thing to name.
    bars: (worker) => worker.exclusion !== undefined && !hasNoSpace(worker),
    label: 'excluded for failing to launch',
    explain: ({ count, example }) =>
      `The worker ${example.id}${count > 1 ? ` and ${count - 1} more are` : ' is'} excluded for failing to launch, and will be tried again (spark.hearth.deploy.workerExclusionTimeout). Repair it or add a worker. ${example.exclusion!.message}`,
  },
  {
    code: 'host-excluded',
    bars: (worker, { application }) =>
      application?.exclusions.hosts.has(worker.description.host) === true && !hasNoSpace(worker),
    label: 'excluded for this application',
    explain: ({ count, example }) =>
      `Its tasks failed on ${hosts(count, example)}, so it gets no executor there until spark.excludeOnFailure.timeout has passed. Add a worker, or shorten that timeout.`,
  },
  {
    code: 'no-space',
    bars: hasNoSpace,
    note: (worker) => worker.noSpace!,
    label: 'with no space on a disk',
    explain: ({ count, example }) =>
      `There is no space on ${hosts(count, example)}: ${example.noSpace}. Free some space there, or lower spark.hearth.worker.minFreeSpace.`,
  },
  {
    code: 'disconnected',
    bars: (worker) => worker.link === undefined,
    label: 'not connected',
    explain: ({ count, example }) =>
      `The workers that could run it are not connected (${hosts(count, example)}). They are given up after spark.worker.timeout.`,
  },
  {
    code: 'cores-held',
    isAboutRoom: true,
    bars: ({ free, vacating }, { request }) =>
      free.cores < leastCores(request) || vacating.size > 0,
    closeness: ({ free }) => free.cores,
    label: 'with too few free cores',
    explain: (facts) =>
      `${SUBJECTS[facts.role]} needs ${plural(leastCores(facts.need.request), 'core')}, and no suitable worker has more than ${Math.max(0, facts.example.free.cores)} free. ${describeHolders(facts)}`,
  },
  {
    code: 'memory-held',
    isAboutRoom: true,
    bars: ({ free }, { request }) => free.memoryMib < memoryIn(free, request),
    closeness: ({ free }) => free.memoryMib,
    label: 'with too little free memory',
    explain: (facts) =>
      `${SUBJECTS[facts.role]} needs ${describeMemory(facts, ` (spark.${facts.role}.memory)`)}, and no suitable worker with free cores has more than ${formatMib(Math.max(0, facts.example.free.memoryMib))} free. ${describeHolders({ ...facts, holders: tenantsOf(facts.example) })}`,
  },
  {
    code: 'resource-held',
    isAboutRoom: true,
    bars: ({ free }, need) => scarceDevice(free, need) !== undefined,
    label: 'with too few free devices',
    explain: (facts) => {
      const { name, amount } = scarceDevice(facts.example.free, facts.need)!;
      return `${SUBJECTS[facts.role]} needs ${amount} ${name} (spark.${facts.role}.resource.${name}.amount), and no suitable worker has that many free. ${describeHolders({ ...facts, holders: tenantsOf(facts.example) })}`;
    },
  },
  {
    code: 'backing-off',
    bars: (worker, { application }) =>
      application?.health.backoffs.get(worker.id)?.timer !== undefined,
    label: 'pausing after one of its executors exited',
    explain: () =>
      'An executor has just exited, and the next follows after a pause (spark.hearth.deploy.relaunchBackoff).',
  },
  {
    code: 'room-reserved',
    isAboutRoom: true,
    liftsUnseen: true,
    bars: (worker, { request, room }) =>
      worker.reserved !== undefined && !holds(room.on(worker), request),
    label: 'with room that is reserved',
    explain: ({ state, need, example }) =>
      `The free room on ${example.description.host} is ${describeReservation(
        state,
        need.work,
        need.room.reservationsOn(example)[0]!,
      )} Wait, or add a worker.`,
  },
  {
    code: 'room-kept-for-executors',
    liftsUnseen: true,
    bars: (worker, { work, headroom }) =>
      work.kind === 'driver' && headroom?.allows(work, worker) === false,
    label: 'with room that is kept for executors',
    explain: () =>
      'Starting the driver would take the last room for an executor or a gang, and no job could then finish. It waits for another driver to end; or lower spark.driver.cores, spark.driver.memory or the executor size, or add a worker.',
  },
];

export function obstacleOf(worker: Worker, need: Need): Constraint | undefined {
  for (const constraint of CONSTRAINTS) if (constraint.bars(worker, need)) return constraint;
  return undefined;
}

export function fits(worker: Worker, need: Need): boolean {
  // Most workers that fail do so for their room, which is the quickest to check.
  return holds(worker.free, need.request) && obstacleOf(worker, need) === undefined;
}

/** Whether the worker would do if enough of its processes ended. */
export function suits(worker: Worker, need: Need): boolean {
  return CONSTRAINTS.every((each) => each.isAboutRoom || !each.bars(worker, need));
}

function hasSpark(worker: Worker, { spark }: Need): boolean {
  return (
    !spark ||
    worker.description.installations.some(
      (installation) => installation.version === spark.version && hasClasses(installation, spark),
    )
  );
}

function hasNoSpace({ noSpace, link }: Worker): boolean {
  return Boolean(noSpace) && link !== undefined;
}

/** The first device of the request that this much room lacks. */
function scarceDevice(
  room: Resources,
  { request }: Need,
): { name: string; amount: number; present: number } | undefined {
  for (const { name, amount } of request.custom) {
    const present = addressesOf(room, name).length;
    if (present < amount) return { name, amount, present };
  }
  return undefined;
}
