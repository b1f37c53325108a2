import { ApplicationState, type WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { SparkRequirement } from '../../../../proto/gen/hearth/v1/resources.js';
import { satisfies } from '../../state/installations.js';
import type { Application, Work } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { endApplication } from '../lifecycle/applications.js';
import { chooseSpark } from '../placement/need.js';
import { describeMissingSpark, reason } from '../placement/wording.js';
import { Explainer, PARTLY_PLACED } from './explainer.js';

/** Lets the workers of a cluster that is just starting arrive before an application is refused. */
const UNMATCHED_GRACE_MS = 3000;
/** Lets the host reboot, if the only workers with its release have just left. */
const RETURN_GRACE_MS = 5 * 60_000;

const NOT_WAITING = reason('', '');

/** Brings the reasons for waiting up to date, the stalest first. */
export function reviewWaits(state: State): void {
  for (const application of state.applications.active.values())
    refuseIfUnmatched(state, application);
  const explainer = new Explainer(state);
  const sinceMs = (waiter: Work): number => waiter.explainedSinceMs ?? -1;
  const waiters = [...state.applications.active.values(), ...state.drivers.waiting];
  for (const waiter of waiters.sort((a, b) => sinceMs(a) - sinceMs(b))) {
    if (explainer.isSpent) break;
    waiter.explainedSinceMs = state.clock.elapsedMs;
    if (waiter.kind === 'application') {
      setReason(state, waiter, explainer.application(waiter));
      continue;
    }
    const found = explainer.driver(waiter);
    if (found && found.code !== waiter.reason?.code)
      state.log('info', { driver: waiter.id }, `a driver waits: ${found.summary}`);
    waiter.reason = found;
  }
}

/** It has just been given executors. If those keep failing, that is still the reason. */
export function endWait(state: State, application: Application): void {
  const { failures, problem } = application.health;
  if (failures === 0 && !problem && application.reason?.code !== PARTLY_PLACED)
    setReason(state, application, undefined);
}

function setReason(state: State, application: Application, found: WaitReason | undefined): void {
  const earlier = application.reason;
  application.reason = found;
  const sameCause = found?.code === earlier?.code;
  // The numbers of an application that runs but wants more change all the time.
  if (sameCause && (found?.summary === earlier?.summary || found?.code === PARTLY_PLACED)) return;
  state.tell(application, { $case: 'waiting', value: found ?? NOT_WAITING });
  if (found && !sameCause)
    state.log('info', { application: application.id }, `an application waits: ${found.summary}`);
}

function refuseIfUnmatched(state: State, application: Application): void {
  const choice = chooseSpark(state, application);
  if (choice.kind === 'chosen' || state.pool.totals.workers === 0) {
    application.unmatchedSinceMs = undefined;
    return;
  }
  application.unmatchedSinceMs ??= state.clock.elapsedMs;
  const wanted = application.description.spark!;
  const unmatchedMs = state.clock.elapsedMs - application.unmatchedSinceMs;
  if (unmatchedMs < UNMATCHED_GRACE_MS) return;
  if (choice.kind === 'missing' && unmatchedMs < RETURN_GRACE_MS && mayReturn(state, wanted))
    return;
  const ending = describeMissingSpark(state, wanted, choice);
  endApplication(state, application, ApplicationState.FAILED, ending);
}

/** Whether a worker that is dead, but still listed, has such a Spark. */
function mayReturn({ workers }: State, wanted: SparkRequirement): boolean {
  return [...workers.values()].some(({ description }) =>
    description.installations.some((installation) => satisfies(installation, wanted)),
  );
}
