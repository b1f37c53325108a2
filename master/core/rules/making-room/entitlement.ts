// Who may lose executors to whom. Each rule leaves the loser without a claim to win them back, so
// preemption comes to rest.
import type { Amount } from '../../../../common/config/queues.js';
import type { ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Executor, Work } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { copiesIn, NOTHING, ONE_CORE, plus, processesIn, sizeOf } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { suits } from '../placement/constraints.js';
import { type Headroom, roomBesideDrivers } from '../placement/headroom.js';
import { branchOf, guaranteeUsedBy, shareOf, weightOf } from '../placement/standing.js';
import { type Want, wantOf } from '../placement/wants.js';
import type { Entitlement } from './claim.js';
import { byUrgency } from './reserve.js';

export function isWithinGuarantee(queues: readonly Queue[], gain: Amount): boolean {
  return queues.some((queue) => guaranteeUsedBy(queue, gain) <= 1);
}

/** A guarantee is taken back under either policy. Under FAIR, shares are evened out too. */
export function entitlementOf(
  state: State,
  { work, need, count }: Want,
  holders: Application[],
): Entitlement {
  const gain = state.pool.claimOf(need.request, count);
  const mayGrow = need.request.cores === 0;
  const donors = holders
    .filter((donor) => donor !== work && mayTake(state, work, donor, gain, LEAST_LOSS))
    .sort((a, b) => a.terms.priority - b.terms.priority || b.number - a.number);
  return {
    donors,
    allows: (victims, more) =>
      mayTake(state, work, victims[0]!.application, more, lossOf(victims, more, mayGrow)),
    why: isWithinGuarantee(work.terms.queue.path, gain)
      ? `whose queue, ${work.terms.queue.name}, was below its guarantee`
      : 'which was below its share',
  };
}

/**
 * Incomplete gangs that each hold some executors would wait for each other for ever, so one may
 * preempt the others. A gang that could still be completed is spared in two cases: the claimant
 * holds no executors, or the gang is within its queue's guarantee and the claimant is not. The
 * result is valid for one round.
 */
export function entitlementAmongGangs(state: State, headroom: Headroom): typeof entitlementOf {
  const stuckSinceMs = state.clock.elapsedMs - state.config.reserveAfterMs;
  const hopeless = new Map<Application, boolean>();
  const isHopeless = (gang: Application): boolean => {
    if (!hopeless.has(gang)) hopeless.set(gang, !couldBeCompleted(state, gang, headroom));
    return hopeless.get(gang)!;
  };
  return (_state, { work }, holders) => {
    const gang = work as Application;
    const donors = holders.filter(
      (donor) =>
        donor !== gang &&
        missingFromGang(donor) > 0 &&
        donor.wait !== undefined &&
        donor.wait.sinceMs <= stuckSinceMs &&
        ((gang.cores > 0 && (isGuaranteed(state, gang) || !isGuaranteed(state, donor))) ||
          isHopeless(donor)),
    );
    return {
      donors: donors.sort((a, b) => byUrgency(b, a)),
      allows: () => true,
      isForLeastOnly: true,
      why: 'because each was a gang that lacked executors, and only one could be completed',
    };
  };
}

function isGuaranteed({ pool }: State, gang: Application): boolean {
  const missing = pool.claimOf(gang.profiles[0]!.request, missingFromGang(gang));
  return isWithinGuarantee(gang.terms.queue.path, missing);
}

/** Whether it would fit if all other executors ended. Drivers may be waiting for gangs themselves. */
function couldBeCompleted(state: State, gang: Application, headroom: Headroom): boolean {
  const want = wantOf(state, gang, headroom, 'stated');
  if (!want) return false;
  const { need, count, profile } = want;
  let room = 0;
  for (const worker of state.workers.values()) {
    if (suits(worker, need)) room += processesIn(roomBesideDrivers(worker), need.request);
  }
  return room >= profile!.executors + count;
}

interface Loss {
  size: ResourceRequest;
  /** The donor can use any smaller amount of room, so it could preempt to get this room back. */
  couldReclaim: boolean;
  /**
   * The victims are a whole gang of executors without a fixed number of cores. If its queue falls
   * below its guarantee, it could take the room back from work that has only a fair share.
   */
  isOfNoFixedSize?: boolean;
}

const LEAST_LOSS: Loss = { size: ONE_CORE, couldReclaim: false };

/**
 * What the donor really loses. An executor without a fixed number of cores is ended whole. If the
 * worker has memory for both, a smaller one replaces it, and the loss is only the claimant's cores.
 * A gang of such executors could win its room back only if the claimant grows beyond its claim.
 */
function lossOf(victims: Executor[], gain: ResourceRequest, claimantMayGrow: boolean): Loss {
  const size = victims.reduce((sum, { resources }) => plus(sum, sizeOf(resources)), NOTHING);
  const [{ profile, worker }] = victims as [Executor];
  if (profile.request.cores > 0) return { size, couldReclaim: false };
  if (victims.length > 1) return { size, couldReclaim: claimantMayGrow, isOfNoFixedSize: true };
  const returns = size.cores > gain.cores && copiesIn(worker.free, gain) > 0;
  return returns
    ? { size: { ...NOTHING, cores: gain.cores }, couldReclaim: false }
    : { size, couldReclaim: size.cores > 1 };
}

function mayTake(
  state: State,
  claimant: Work,
  donor: Application,
  gain: ResourceRequest,
  loss: Loss,
): boolean {
  const isFair = state.config.policy === 'FAIR';
  const [mine, theirs] = [claimant.terms.queue, donor.terms.queue];
  if (mine === theirs) {
    if (!isFair || claimant.kind === 'driver' || donor.terms.priority > claimant.terms.priority)
      return false;
    return (
      (donor.cores - loss.size.cores) / weightOf(donor) >=
      (claimant.cores + gain.cores) / weightOf(claimant)
    );
  }
  const [myBranch, theirBranch] = [branchOf(mine, theirs), branchOf(theirs, mine)];
  const change = plus(NOTHING, loss.size, -1);
  if (isWithinGuarantee(theirBranch, NOTHING)) return false;
  const fallsShort = theirBranch.some((queue) => guaranteeUsedBy(queue, change) < 1);
  if (loss.couldReclaim && fallsShort) return false;
  // A guarantee of memory alone is no claim to a further core for an executor.
  const owed = myBranch.filter(({ guaranteed }) => guaranteed.cores > 0 || gain.memoryMib > 0);
  if (isWithinGuarantee(owed, gain)) return true;
  if (!isFair || (loss.isOfNoFixedSize && fallsShort)) return false;
  const theirShare = shareOf(state, theirBranch.at(-1)!, change);
  return (
    theirShare >= shareOf(state, myBranch.at(-1)!, gain) &&
    theirShare > shareOf(state, myBranch.at(-1)!)
  );
}
