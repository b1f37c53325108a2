import type { Work, Worker } from '../../state/model.js';
import { NOTHING, plus } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { Headroom } from '../placement/headroom.js';
import { compareWork } from '../placement/standing.js';
import { takesTurns } from '../placement/turns.js';
import { type Want, wantedProfile, wantOf } from '../placement/wants.js';
import { Claim, type Outcome, Round } from './claim.js';
import { entitlementAmongGangs, entitlementOf, isWithinGuarantee } from './entitlement.js';
import { evict } from './evict.js';
import { preemptForShares } from './fair-preemption.js';
import { byUrgency, reserveRoom, trackWaits } from './reserve.js';

/** Ends executors and reserves room for work that placement alone would leave waiting. */
export function makeRoom(state: State): void {
  const { config, reservations } = state;
  if (!takesTurns(state)) {
    for (const { work } of [...reservations.values()]) reservations.release(work);
    if (config.policy === 'FAIR' && config.preemption) preemptForShares(state);
    return;
  }
  const headroom = new Headroom(state);
  const waiting = trackWaits(state);
  const owed = config.preemption ? overdueWants(state, headroom) : [];
  if (hasLastRoundEnded(state))
    preempt(state, owed, stuckGangs(state, waiting, headroom), headroom);
  reserveRoom(state, waiting, headroom);
}

/** Also gives up the room that the last round made, once its claimants have had their chance. */
function hasLastRoundEnded(state: State): boolean {
  const made = [...state.reservations.values()].filter(({ isPreempted }) => isPreempted);
  const isEmptying = (worker: Worker): boolean =>
    worker.vacating.size > 0 && worker.link !== undefined;
  for (const { work, workers, lapseDueMs } of made) {
    if (lapseDueMs <= state.clock.elapsedMs || ![...workers].some(isEmptying))
      state.reservations.release(work);
  }
  return made.length === 0;
}

/** What has been wanted for the grace period, by work that may have a claim. */
function overdueWants(state: State, headroom: Headroom): Want[] {
  const { clock, config } = state;
  const overdue: Want[] = [];
  for (const work of [...state.drivers.waiting, ...state.applications.active.values()]) {
    const { path } = work.terms.queue;
    const mayClaim = config.policy === 'FAIR' || isWithinGuarantee(path, NOTHING);
    const wants = mayClaim && (work.kind === 'driver' || wantedProfile(state, work, 'any'));
    work.owedSinceMs = wants ? (work.owedSinceMs ?? clock.elapsedMs) : undefined;
    if (clock.elapsedMs - (work.owedSinceMs ?? Infinity) < config.preemptionGraceMs) continue;
    const want = wantOf(state, work, headroom, 'any');
    if (want) overdue.push(want);
  }
  return overdue.sort(
    ({ work: a }, { work: b }) => a.owedSinceMs! - b.owedSinceMs! || compareWork(state, a, b),
  );
}

function stuckGangs(state: State, waiting: Work[], headroom: Headroom): Want[] {
  const { clock, config } = state;
  const due = waiting.filter(
    (work) =>
      work.kind === 'application' &&
      missingFromGang(work) > 0 &&
      work.wait!.deadlockDueMs <= clock.elapsedMs,
  );
  for (const { wait } of due) wait!.deadlockDueMs = clock.elapsedMs + config.reserveAfterMs;
  return due.sort(byUrgency).flatMap((work) => wantOf(state, work, headroom, 'stated') ?? []);
}

function preempt(state: State, owed: Want[], gangs: Want[], headroom: Headroom): void {
  if (owed.length + gangs.length === 0) return;
  const round = new Round(state);
  const claims = new Map<Work, Claim>();
  const losers = new Set<Work>();
  // A driver that cannot be told would blame its tasks.
  const holders = [...state.applications.active.values()].filter(
    ({ cores, link }) => cores > 0 && link !== undefined,
  );
  const stake = (want: Want, entitle: typeof entitlementOf): boolean => {
    if (claims.has(want.work) || losers.has(want.work)) return false;
    round.visitsLeft -= holders.length;
    const entitlement = entitle(
      state,
      want,
      holders.filter((holder) => !claims.has(holder)),
    );
    const claim = entitlement.donors.length > 0 ? new Claim(round, want, entitlement) : undefined;
    if (!claim?.plan()) return false;
    claims.set(want.work, claim);
    for (const { application } of claim.victims) losers.add(application);
    return true;
  };
  const amongGangs = entitlementAmongGangs(state, headroom);
  for (const want of gangs) if (round.visitsLeft > 0) stake(want, amongGangs);
  for (const want of owed) {
    if (round.visitsLeft <= 0) break;
    if (!stake(want, entitlementOf)) want.work.owedSinceMs = state.clock.elapsedMs;
  }
  const outcomes = [...claims.values()].map((claim) => claim.outcome());
  round.trial.undoTo(0);
  for (const outcome of outcomes) carryOut(state, outcome);
}

function carryOut(state: State, { work, victims, rooms, why }: Outcome): void {
  for (const victim of victims) evict(state, victim, work, why);
  const reservation = state.reservations.add({
    work,
    isPreempted: true,
    madeAtMs: state.clock.nowMs,
    // An executor that will not end must not hold up all preemption.
    lapseDueMs: state.clock.elapsedMs + state.config.workerTimeoutMs,
    earlierDriverIds: new Set(),
    amount: rooms.reduce((sum, [, room]) => plus(sum, room), NOTHING),
  });
  state.reservations.keep(reservation, rooms);
}
