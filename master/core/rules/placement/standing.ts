import type { Amount } from '../../../../common/config/queues.js';
import type { Application, Work } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { countDevices, NOTHING } from '../../state/resources.js';
import type { State } from '../../state/state.js';

/** How a queue stands beside a sibling. In both numbers, the lower is served first. */
export interface Standing {
  /** How much of a guarantee is in use, for the queue or one inside it; 1 if none is short. */
  guaranteeUsed: number;
  /** Its largest share of any one resource of the cluster, for its weight. */
  share: number;
}

export function compareStandings(a: Standing, b: Standing): number {
  return a.guaranteeUsed - b.guaranteeUsed || a.share - b.share;
}

/** A guarantee of cores and memory is used up when either is. Infinity if there is none. */
export function guaranteeUsedBy({ guaranteed, held }: Queue, change: Amount = NOTHING): number {
  if (guaranteed.cores + guaranteed.memoryMib === 0) return Infinity;
  const part = (resource: keyof Amount): number =>
    guaranteed[resource] > 0 ? (held[resource] + change[resource]) / guaranteed[resource] : 0;
  return Math.max(part('cores'), part('memoryMib'));
}

/** Dominant resource fairness: a queue is measured by the resource of which it holds the most. */
export function shareOf({ pool }: State, { held, weight }: Queue, change = NOTHING): number {
  const part = (amount: number, total = 0): number => (total > 0 ? amount / total : 0);
  const devices = change.custom.length > 0 ? new Map(held.devices) : held.devices;
  countDevices(devices, change.custom, 1);
  let share = Math.max(
    part(held.cores + change.cores, pool.totals.cores),
    part(held.memoryMib + change.memoryMib, pool.totals.memoryMib),
  );
  for (const [name, amount] of devices)
    share = Math.max(share, part(amount, pool.devices.get(name)));
  return share / weight;
}

/**
 * This queue and its ancestors, without those that also contain `other`. The last one is what
 * competes with the branch of `other`.
 */
export function branchOf(queue: Queue, other: Queue): readonly Queue[] {
  return queue.path.filter((each) => !other.path.includes(each));
}

/** How a queue that runs work stands beside another such queue. */
export function standingBeside(state: State, queue: Queue, other: Queue): Standing {
  const branch = branchOf(queue, other);
  return {
    guaranteeUsed: Math.min(1, ...branch.map((each) => guaranteeUsedBy(each))),
    share: shareOf(state, branch.at(-1)!),
  };
}

export function weightOf({ description }: Application): number {
  return description.weight || 1;
}

/** Within a queue: by priority, then drivers before applications, then by the master's policy. */
export function compareWork({ config }: State, a: Work, b: Work): number {
  if (a.terms.priority !== b.terms.priority) return b.terms.priority - a.terms.priority;
  if (a.kind !== b.kind) return a.kind === 'driver' ? -1 : 1;
  const isFair = config.policy === 'FAIR' && a.kind === 'application' && b.kind === 'application';
  return (isFair && a.cores / weightOf(a) - b.cores / weightOf(b)) || a.number - b.number;
}
