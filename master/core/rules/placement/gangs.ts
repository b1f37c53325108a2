import { plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { Application, Worker } from '../../state/model.js';
import { processesIn } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { missingFromGang } from '../../state/terms.js';
import { fits, suits } from './constraints.js';
import type { Need } from './need.js';
import { describeHolders, describeReservation, reason, withTwin } from './wording.js';

/** How many executors of this need could start now, counted only up to `enough`. */
export function gangRoom(
  workers: Iterable<Worker>,
  need: Need,
  enough: number,
  hasRoom = (worker: Worker) => fits(worker, need),
): number {
  let count = 0;
  for (const worker of workers) {
    if (hasRoom(worker)) count += processesIn(need.room.on(worker), need.request);
    if (count >= enough) break;
  }
  return count;
}

/** Why a gang does not start, if it cannot. `noRoom` is why not even one executor could. */
export function describeGang(
  state: State,
  need: Need,
  holders: Application[],
  noRoom: WaitReason | undefined,
): WaitReason | undefined {
  const application = need.application!;
  const missing = missingFromGang(application);
  const now = gangRoom(state.pool.open, need, missing);
  if (now >= missing) return undefined;
  const wanted = `${missing < application.terms.minExecutors ? `${missing} more` : plural(missing, 'executor')} at once`;
  const lack = `Its gang needs ${wanted} (${withTwin('spark.hearth.minExecutors')}), and there is room for ${now}.`;
  const suitable = [...state.workers.values()].filter((worker) => suits(worker, need));
  if (suitable.length === 0 && noRoom) return { ...noRoom, summary: `${lack} ${noRoom.summary}` };

  const whenEmpty = suitable.reduce(
    (sum, { capacity }) => sum + processesIn(capacity, need.request),
    0,
  );
  const [reservation] = suitable.flatMap((worker) => need.room.reservationsOn(worker));
  let cause: string;
  if (whenEmpty < application.profiles[0]!.executors + missing) {
    const oneEach =
      need.request.cores === 0 ? ' While spark.executor.cores is unset, each worker runs one.' : '';
    cause = `Even when empty, the suitable workers hold only ${whenEmpty}.${oneEach} Add a worker, or ask for fewer or smaller executors.`;
  } else if (reservation) cause = `More is ${describeReservation(state, need.work, reservation)}`;
  else
    cause = describeHolders({
      state,
      need,
      holders,
      example: suitable.find((worker) => worker.children.size > 0) ?? suitable[0]!,
    });
  return reason('gang-incomplete', `${lack} ${cause}`, noRoom?.details);
}
