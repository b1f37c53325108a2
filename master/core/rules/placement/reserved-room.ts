import type { Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Application, Reservation, Work, Worker } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { without } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { compareStandings, compareWork, standingBeside } from './standing.js';

const NONE: readonly Reservation[] = [];

/** The reservations that the work has to respect, of those that pass the test. */
export function reservationsBefore(
  state: State,
  work: Work,
  isWanted: (reservation: Reservation) => boolean,
): readonly Reservation[] {
  if (state.reservations.size === 0) return NONE;
  return [...state.reservations.values()].filter(
    (each) => isWanted(each) && !mayPass(state, work, each),
  );
}

/**
 * Workers' room as one piece of work sees it. It keeps to what it has found about a reservation until
 * `reconsider`, so that room which was counted for a gang is still there when the gang takes it.
 */
export class RoomView {
  private respected: Map<Reservation, boolean> | undefined;

  constructor(
    private readonly state: State,
    private readonly work: Work,
  ) {}

  /** The worker's free room, less what is reserved there for others. */
  on(worker: Worker): Resources {
    if (!worker.reserved) return worker.free;
    return this.reservationsOn(worker).reduce(
      (room, each) => without(room, worker.reserved!.get(each)!),
      worker.free,
    );
  }

  reservationsOn({ reserved }: Worker): Reservation[] {
    return [...(reserved?.keys() ?? [])].filter((reservation) => {
      const respected = (this.respected ??= new Map<Reservation, boolean>());
      if (!respected.has(reservation))
        respected.set(reservation, !mayPass(this.state, this.work, reservation));
      return respected.get(reservation);
    });
  }

  reconsider(): void {
    this.respected = undefined;
  }
}

/** Whether the work may take room that is reserved. A reservation only stops overtaking. */
function mayPass(state: State, work: Work, reservation: Reservation): boolean {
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
  // An incomplete gang may use room that is reserved for an application without executors.
  // Otherwise the gang would wait for that room, while the holder waited for the gang's executors
  // to end.
  if (
    holder.kind === 'application' &&
    holder.cores === 0 &&
    wasPartOfGang(state, work, reservation)
  )
    return true;
  if (work.terms.queue !== holder.terms.queue) return queueMayPass(state, work.terms.queue, holder);
  if (holder.kind === 'driver' || !canRun(holder))
    return work.terms.priority > holder.terms.priority;
  return compareWork(state, work, holder) < 0;
}

/**
 * A queue whose turn comes first may use the reserved room. Otherwise a long backlog would win more
 * than its queue's share through reservations. Once one of the holder's reservations has run out
 * unused, only a queue that is further below its guarantee may.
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

/**
 * Whether the work is a gang that has been incomplete since before the reservation was made. A gang
 * that keeps losing executors can therefore pass the reservation only once.
 */
function wasPartOfGang({ clock }: State, work: Work, { madeAtMs }: Reservation): boolean {
  if (work.kind === 'driver' || !work.wait || work.cores === 0) return false;
  return missingFromGang(work) > 0 && clock.elapsedMs - work.wait.sinceMs >= clock.nowMs - madeAtMs;
}

function canRun({ cores, profiles, terms }: Application): boolean {
  return terms.minExecutors > 1 ? profiles[0]!.executors >= terms.minExecutors : cores > 0;
}
