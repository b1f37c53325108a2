import { ApplicationState } from '../../../../proto/gen/hearth/v1/application.js';
import type { LinkId } from '../../events.js';
import { file } from '../../state/ledger.js';
import type { Application } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { stopAllocating } from '../allocation.js';
import { answered } from './answers.js';
import { clearExclusions } from './exclusion.js';
import { killExecutor } from './executors.js';

export interface Ending {
  code: string;
  summary: string;
}

export const KILLED_ON_REQUEST: Ending = { code: 'killed', summary: 'It was killed on request.' };

/**
 * For an application whose driver vanished. Its state is FINISHED, as under Spark's master, so this
 * reason has to say that it may have failed.
 */
export const OUTCOME_UNKNOWN: Ending = {
  code: 'outcome-unknown',
  summary:
    "Its outcome is not known. Its driver is gone and never said that it had finished: it was killed, it crashed, or it ended while no master was listening. See the driver's log and exit code.",
};

export function detachApplication(state: State, application: Application): void {
  state.clock.cancel(application.graceTimer);
  stopAllocating(state, application);
  if (application.link === undefined) return;
  state.close(application.link);
  state.applications.setLink(application, undefined);
}

export function giveUpApplication(state: State, application: Application, summary: string): void {
  endApplication(state, application, ApplicationState.FAILED, { code: 'driver-gone', summary });
}

export function endApplication(
  state: State,
  application: Application,
  outcome: ApplicationState,
  ending?: Ending,
): void {
  if (application.endedAtMs) return;
  const { id, link, health } = application;
  application.state = outcome;
  application.endedAtMs = state.clock.nowMs;
  application.reason = ending && { ...ending, details: [] };
  // Drop the launch description. It is large, may hold secrets, and is no longer needed.
  application.description = {
    ...application.description,
    launch: undefined,
    gatewayState: Buffer.alloc(0),
  };
  state.records.saveApplication(application);
  // Count the end for the metrics, unless the outcome is unknown and a cluster-mode driver is still
  // active. That driver's exit code will settle the outcome, and `settleOutcomes` counts it then.
  if (ending !== OUTCOME_UNKNOWN || !state.drivers.active.has(application.description.driverId))
    state.endCounts.add(application);
  const fields = { application: id, state: outcome, reason: ending?.summary };
  state.log(outcome === ApplicationState.FAILED ? 'warn' : 'info', fields, 'an application ended');

  if (link !== undefined) tellRemoval(state, link, outcome, ending?.summary);
  detachApplication(state, application);
  for (const executor of application.executors.values())
    killExecutor(state, executor, 'Its application ended.');
  for (const workerId of application.workerIds) {
    const worker = state.workers.get(workerId);
    if (worker) state.command(worker, { $case: 'applicationEnded', value: id });
  }
  application.workerIds.clear();
  for (const { timer } of health.backoffs.values()) state.clock.cancel(timer);
  health.backoffs.clear();
  clearExclusions(state, application);
  state.reservations.release(application);
  state.applications.retire(application);
  file(state, application);
  answered(state, application);
}

export function tellRemoval(
  state: State,
  link: LinkId,
  outcome: ApplicationState,
  message = '',
): void {
  state.tell({ link }, { $case: 'removed', value: { state: outcome, message } });
}
