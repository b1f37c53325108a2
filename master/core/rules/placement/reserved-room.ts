import type { Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Reservation, Work, Worker } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { NOTHING, without } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { compareStandings, compareWork, standingBeside } from './standing.js';

/** Whether the work may take room that is reserved. A reservation only stops overtaking. */
export function mayPass(state: State, work: Work, reservation: Reservation): boolean {
  const { work: holder } = reservation;
  if (holder === work) return true;
  if (reservation.isPreempted) return false;
  // Reservations may overlap, and are then served in order.
  const own = state.reservations.of(work);
  if (own && (own.isPreempted || own.number < reservation.number)) return true;
  if (
    work.kind === 'application' &&
    !canRun(work) &&
    reservation.earlierDriverIds.has(work.description.driverId)
  )
    return true;
  if (work.terms.queue !== holder.terms.queue) return queueMayPass(state, work.terms.queue, holder);
  if (holder.kind === 'driver' || !canRun(holder))
    return work.terms.priority > holder.terms.priority;
  return compareWork(state, work, holder) < 0;
}

/** The reservations that the work has to respect, of holders that pass the test. */
export function reservationsBefore(
  state: State,
  work: Work,
  isWanted: (holder: Work) => boolean = () => true,
): Reservation[] {
  if (state.reservations.size === 0) return [];
  return [...state.reservations.values()].filter(
    (each) => isWanted(each.work) && !mayPass(state, work, each),
  );
}

/** The worker's free room, less what these reservations keep there. */
export function roomLeftBy(
  reservations: readonly Reservation[],
  { free, reserved }: Worker,
): Resources {
  if (!reserved) return free;
  return reservations.reduce((room, each) => without(room, reserved.get(each) ?? NOTHING), free);
}

/**
 * A queue whose turn comes first may pass, or a long backlog would win more than its queue's share.
 * Once that has cost the holder a reservation, only a guarantee may.
 */
function queueMayPass(state: State, queue: Queue, { terms, wait }: Work): boolean {
  const [own, theirs] = [
    standingBeside(state, queue, terms.queue),
    standingBeside(state, terms.queue, queue),
  ];
  return wait?.lapses
    ? own.guaranteeUsed < theirs.guaranteeUsed
    : compareStandings(own, theirs) < 0;
}

function canRun({ cores, profiles, terms }: Application): boolean {
  return terms.minExecutors > 1 ? profiles[0]!.executors >= terms.minExecutors : cores > 0;
}
