import { ApplicationState, type WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import { endApplication } from '../lifecycle/applications.js';
import type { Application, Waiter } from '../../state/model.js';
import { chooseSpark } from '../placement/need.js';
import type { World } from '../../state/state.js';
import { Explainer, PARTLY_PLACED } from './explainer.js';
import { describeMissingSpark, reason } from '../placement/wording.js';

/** Lets the workers of a cluster that is just starting arrive before an application is refused. */
const UNMATCHED_GRACE_MS = 3000;

const NOT_WAITING = reason('', '');

/** Brings the reasons for waiting up to date, the stalest first. */
export function reviewWaits(world: World): void {
  for (const application of world.applications.values()) refuseIfUnmatched(world, application);
  const explainer = new Explainer(world);
  const sinceMs = (waiter: Waiter): number => waiter.explainedSinceMs ?? -1;
  const waiters = [...world.applications.values(), ...world.queuedDrivers];
  for (const waiter of waiters.sort((a, b) => sinceMs(a) - sinceMs(b))) {
    if (explainer.isSpent) break;
    waiter.explainedSinceMs = world.clock.elapsedMs;
    if ('profiles' in waiter) {
      setReason(world, waiter, explainer.application(waiter));
      continue;
    }
    const found = explainer.driver(waiter);
    if (found.code !== waiter.reason?.code)
      world.log('info', { driver: waiter.id }, `a driver waits: ${found.summary}`);
    waiter.reason = found;
  }
}

/** It has just been given executors. If those keep failing, that is still the reason. */
export function endWait(world: World, application: Application): void {
  const { failures, problem } = application.health;
  if (failures === 0 && !problem && application.reason?.code !== PARTLY_PLACED)
    setReason(world, application, undefined);
}

function setReason(world: World, application: Application, found: WaitReason | undefined): void {
  const earlier = application.reason;
  application.reason = found;
  const sameCause = found?.code === earlier?.code;
  // The numbers of an application that runs but wants more change all the time.
  if (sameCause && (found?.summary === earlier?.summary || found?.code === PARTLY_PLACED)) return;
  world.tell(application, { $case: 'waiting', value: found ?? NOT_WAITING });
  if (found && !sameCause)
    world.log('info', { application: application.id }, `an application waits: ${found.summary}`);
}

function refuseIfUnmatched(world: World, application: Application): void {
  const choice = chooseSpark(world, application);
  if (choice.kind === 'chosen' || world.pool.totals.workers === 0) {
    application.unmatchedSinceMs = undefined;
    return;
  }
  application.unmatchedSinceMs ??= world.clock.elapsedMs;
  if (world.clock.elapsedMs - application.unmatchedSinceMs < UNMATCHED_GRACE_MS) return;
  const ending = describeMissingSpark(world, application.description.spark!, choice);
  endApplication(world, application, ApplicationState.FAILED, ending);
}
