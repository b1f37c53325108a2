// Room that frees up a little at a time would always go to small work. So work that has waited for
// long has room kept for it, until enough has come together.
import type { ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Child, Driver, Executor, Reservation, Work, Worker } from '../../state/model.js';
import { leastIn, NOTHING, plus, processesIn } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang, submittedAtMs } from '../../state/terms.js';
import { Trial } from '../../state/trial.js';
import { roomBeside } from '../../state/worker-pool.js';
import { suits } from '../placement/constraints.js';
import type { Headroom } from '../placement/headroom.js';
import { limitReached } from '../placement/limits.js';
import { type Want, wantedProfile, wantOf } from '../placement/wants.js';

const MAX_RESERVATIONS = 32;
/** So that one queue's backlog leaves some for the others. A higher priority may exceed it. */
const MAX_PER_QUEUE = 4;
/** Each try visits every worker. */
const TRIES_PER_REVIEW = 8;
/** A first reservation lasts this many times spark.hearth.deploy.reserveAfter. Each next doubles. */
const FIRST_HOLD = 10;

/** Starts and stops the clock of each wait, and returns the work that waits. */
export function trackWaits(state: State): Work[] {
  const { clock, config, reservations } = state;
  const waiting: Work[] = [];
  for (const work of [...state.drivers.waiting, ...state.applications.active.values()]) {
    const isShort =
      work.kind === 'driver'
        ? config.reservesForAll
        : (config.reservesForAll || missingFromGang(work) > 0) &&
          wantedProfile(state, work, 'stated') !== undefined;
    if (!isShort) {
      work.wait = undefined;
      if (reservations.of(work)?.isPreempted === false) reservations.release(work);
      continue;
    }
    const dueMs = clock.elapsedMs + config.reserveAfterMs;
    work.wait ??= {
      sinceMs: clock.elapsedMs,
      reserveDueMs: dueMs,
      deadlockDueMs: dueMs,
      lapses: 0,
      stayersBeforeAtMs: 0,
    };
    waiting.push(work);
  }
  return waiting;
}

export function reserveRoom(state: State, waiting: Work[], headroom: Headroom): void {
  const { clock, reservations } = state;
  for (const reservation of [...reservations.values()])
    if (!reservation.isPreempted) renew(state, reservation, headroom);
  // The order of the queues decides who may use reserved room, and no event tells when it changes.
  // So run placement again.
  if (reservations.size > 0) state.pool.wantPlacement();

  const due = waiting.filter(
    (work) => work.wait!.reserveDueMs <= clock.elapsedMs && !reservations.of(work),
  );
  due.sort((a, b) => a.wait!.reserveDueMs - b.wait!.reserveDueMs || byUrgency(a, b));
  let triesLeft = TRIES_PER_REVIEW;
  const held = [...reservations.values()].map(({ work }) => work.terms);
  for (const work of due) {
    if (triesLeft === 0 || held.length >= MAX_RESERVATIONS) return;
    const { queue, priority } = work.terms;
    if (
      held.filter((other) => other.queue === queue && other.priority >= priority).length >=
      MAX_PER_QUEUE
    )
      continue;
    triesLeft--;
    reserve(state, work, headroom);
    if (reservations.of(work)) held.push(work.terms);
  }
}

export function byUrgency(a: Work, b: Work): number {
  return b.terms.priority - a.terms.priority || submittedAtMs(a) - submittedAtMs(b);
}

function reserve(state: State, work: Work, headroom: Headroom): void {
  const { clock, config } = state;
  const wait = work.wait!;
  wait.reserveDueMs = clock.elapsedMs + config.reserveAfterMs;
  const want = wantOf(state, work, headroom, 'stated');
  const rooms = want && chooseRooms(state, want);
  if (!rooms || !limitsWillLift(state, want, headroom)) return;
  const placed = [...state.drivers.active.values()].filter((driver) => driver.worker);
  const reservation = state.reservations.add({
    work,
    isPreempted: false,
    madeAtMs: clock.nowMs,
    lapseDueMs: clock.elapsedMs + config.reserveAfterMs * FIRST_HOLD * 2 ** wait.lapses,
    earlierDriverIds: new Set(placed.map(({ id }) => id)),
    amount: state.pool.claimOf(want.need.request, want.count),
  });
  // While it waits under a cap, room on workers would only stand idle.
  if (!limitReached(state, work, reservation.amount, headroom))
    state.reservations.keep(reservation, rooms);
  state.log(
    'info',
    { [work.kind]: work.id, cores: reservation.amount.cores, workers: reservation.workers.size },
    'reserved room',
  );
}

function renew(state: State, reservation: Reservation, headroom: Headroom): void {
  const { clock, config, reservations } = state;
  const { work, workers, amount } = reservation;
  const want = wantOf(state, work, headroom, 'stated');
  const { wait } = work;
  // A gang that has lost another executor needs more than was reserved.
  if (!want || !wait || state.pool.claimOf(want.need.request, want.count).cores !== amount.cores)
    return reservations.release(work);
  if (reservation.lapseDueMs <= clock.elapsedMs) {
    wait.lapses++;
    wait.stayersBeforeAtMs = reservation.madeAtMs;
    wait.reserveDueMs = clock.elapsedMs + config.reserveAfterMs;
    state.log('info', { [work.kind]: work.id }, 'a reservation ran out');
    return reservations.release(work);
  }
  if (
    workers.size > 0
      ? [...workers].every((worker) => suits(worker, want.need))
      : limitReached(state, work, amount, headroom)
  )
    return;
  const rooms = chooseRooms(state, want);
  if (rooms) reservations.keep(reservation, rooms);
  else reservations.release(work);
}

/** The workers that are likely to have the room soonest: those where only young processes must end. */
function chooseRooms(
  state: State,
  { work, need, count }: Want,
): Map<Worker, ResourceRequest> | undefined {
  const slots: { worker: Worker; oldestAtMs: number }[] = [];
  for (const worker of state.workers.values()) {
    if (!suits(worker, need)) continue;
    const passing = [...worker.children.values()]
      .filter((child) => !staysFor(work, child))
      .sort((a, b) => startOf(b) - startOf(a));
    const gone = new Set<Child>();
    let found = 0;
    for (const child of [undefined, ...passing]) {
      if (child) gone.add(child);
      const fitting = Math.min(
        count,
        processesIn(
          roomBeside(worker, (other) => !gone.has(other)),
          need.request,
        ),
      );
      for (; found < fitting; found++)
        slots.push({ worker, oldestAtMs: child ? startOf(child) : Number.MAX_VALUE });
      if (found === count) break;
    }
  }
  if (slots.length < count) return undefined;
  const rooms = new Map<Worker, ResourceRequest>();
  for (const { worker } of slots.sort((a, b) => b.oldestAtMs - a.oldestAtMs).slice(0, count))
    rooms.set(worker, plus(rooms.get(worker) ?? NOTHING, leastIn(worker.capacity, need.request)));
  return rooms;
}

/** Whether the limits would allow it once all that can be expected to end has ended. */
function limitsWillLift(state: State, { work, need, count }: Want, headroom: Headroom): boolean {
  const isAllowed = (): boolean =>
    !limitReached(state, work, state.pool.claimOf(need.request, count), headroom);
  if (isAllowed()) return true;
  const trial = new Trial(state);
  for (const other of [...state.applications.active.values(), ...state.drivers.active.values()]) {
    const held: (Executor | Driver)[] =
      other.kind === 'driver'
        ? other.worker
          ? [other]
          : []
        : [...other.executors.values()].filter(({ counted }) => counted);
    const ending = held.filter((child) => !staysFor(work, child));
    for (const child of ending) trial.end(child);
    const stays =
      other === work ||
      ending.length < held.length ||
      (held.length === 0 && submittedAtMs(other) <= work.wait!.stayersBeforeAtMs);
    if (!stays) trial.setRunning(other, false);
  }
  const allowed = isAllowed();
  trial.undoTo(0);
  return allowed;
}

/** Its own processes, and those that have outlasted one of its reservations, are not waited for. */
function staysFor(work: Work, child: Child): boolean {
  if (child.kind === 'stray') return !child.doomed;
  if (child.kind === 'executor' && child.killReason) return false;
  const isOwn =
    child.kind === 'executor'
      ? child.application === work
      : work.kind === 'application' && work.description.driverId === child.id;
  return isOwn || startOf(child) <= work.wait!.stayersBeforeAtMs;
}

function startOf(child: Child): number {
  if (child.kind === 'driver') return child.submittedAtMs;
  return child.kind === 'executor' ? child.info.startedAtMs : child.report.startedAtMs;
}
