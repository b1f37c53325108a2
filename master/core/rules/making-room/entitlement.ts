// Who may lose executors to whom. Each rule leaves the loser without a claim to win them back, so
// preemption comes to rest.
import type { Amount } from '../../../../common/config/queues.js';
import type { ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Executor, Work } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { copiesIn, leastFor, NOTHING, ONE_CORE, plus, sizeOf } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { branchOf, guaranteeUsedBy, shareOf, weightOf } from '../placement/standing.js';
import type { Want } from '../placement/wants.js';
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
  const gain = leastFor(need.request, count);
  const donors = holders
    .filter((donor) => donor !== work && mayTake(state, work, donor, gain, LEAST_LOSS))
    .sort((a, b) => a.terms.priority - b.terms.priority || b.number - a.number);
  return {
    donors,
    allows: (victims, more) =>
      mayTake(state, work, victims[0]!.application, more, lossOf(victims, more)),
    why: isWithinGuarantee(work.terms.queue.path, gain)
      ? `whose queue, ${work.terms.queue.name}, was below its guarantee`
      : 'which was below its share',
  };
}

/** Gangs that each hold a part would wait for each other for ever, so one gets the others' parts. */
export function entitlementOfGang(
  state: State,
  { work }: Want,
  holders: Application[],
): Entitlement {
  const stuckSinceMs = state.clock.elapsedMs - state.config.reserveAfterMs;
  const donors = holders.filter(
    (donor) =>
      donor !== work &&
      missingFromGang(donor) > 0 &&
      donor.wait !== undefined &&
      donor.wait.sinceMs <= stuckSinceMs,
  );
  return {
    donors: donors.sort((a, b) => byUrgency(b, a)),
    allows: () => true,
    why: 'because each was a gang that lacked executors, and only one could be completed',
  };
}

interface Loss {
  size: ResourceRequest;
  /** Its application may get back any smaller amount, and so could claim this room again. */
  couldReclaim: boolean;
}

const LEAST_LOSS: Loss = { size: ONE_CORE, couldReclaim: false };

/** An executor of no fixed size goes whole, but a smaller one returns if there is memory for both. */
function lossOf(victims: Executor[], gain: ResourceRequest): Loss {
  const size = victims.reduce((sum, { resources }) => plus(sum, sizeOf(resources)), NOTHING);
  const [{ profile, worker }] = victims as [Executor];
  if (victims.length > 1 || profile.request.cores > 0)
    return { size, couldReclaim: profile.request.cores === 0 };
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
  if (loss.couldReclaim && theirBranch.some((queue) => guaranteeUsedBy(queue, change) < 1))
    return false;
  if (isWithinGuarantee(myBranch, gain)) return true;
  if (!isFair) return false;
  const theirShare = shareOf(state, theirBranch.at(-1)!, change);
  return (
    theirShare >= shareOf(state, myBranch.at(-1)!, gain) &&
    theirShare > shareOf(state, myBranch.at(-1)!)
  );
}
