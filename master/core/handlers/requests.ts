import { UserError } from '../../../common/errors.js';
import { stateName } from '../../../common/format.js';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import type { KillResponse } from '../../../proto/gen/hearth/v1/cluster.js';
import type { Replies, Request } from '../events.js';
import { endApplication, KILLED_ON_REQUEST } from '../rules/lifecycle/applications.js';
import { cordonWorkers } from '../rules/lifecycle/cordons.js';
import { drainWorkers } from '../rules/lifecycle/draining.js';
import { killDriver, submitDriver } from '../rules/lifecycle/drivers.js';
import { killUnclaimed } from '../rules/lifecycle/strays.js';
import { readLog } from '../rules/log-relay.js';
import type { State } from '../state/state.js';

export function onRequest(state: State, requestId: number, request: Request): void {
  if (request.kind === 'read-log') return readLog(state, requestId, request);
  // Even an answer that changes nothing must come from a master that still leads.
  state.records.saveCluster();
  const value = answer(state, request);
  state.emit({ kind: 'reply', requestId, value });
}

function answer(
  state: State,
  request: Exclude<Request, { kind: 'read-log' }>,
): Replies[keyof Replies] {
  switch (request.kind) {
    case 'submit-driver':
      return submitDriver(state, request.driver, request.token, request.groups);
    case 'kill':
      return kill(state, request.id);
    case 'drain':
      return drainWorkers(state, request.worker, request.drain);
    case 'cordon':
      return cordonWorkers(state, request.worker, request);
    case 'save':
      return undefined;
    case 'clear-finished':
      state.applications.forgetFinished();
      state.drivers.forgetFinished();
      return undefined;
  }
}

function kill(state: State, id: string): KillResponse {
  const application = state.applications.get(id);
  const driver = state.drivers.get(id);
  const target = application ?? driver;
  if (!target && killUnclaimed(state, id)) return { killed: true, message: `Killing ${id}.` };
  if (!target) throw unknownId(id);
  if (driver?.relaunchedAs && state.drivers.get(driver.relaunchedAs))
    return kill(state, driver.relaunchedAs);
  if (target.endedAtMs)
    return { killed: false, message: `${id} has already ended as ${stateName(target.state)}.` };
  if (driver) {
    killDriver(state, driver);
    return { killed: true, message: driver.endedAtMs ? `Killed ${id}.` : `Killing ${id}.` };
  }
  endApplication(state, application!, ApplicationState.KILLED, KILLED_ON_REQUEST);
  return { killed: true, message: `Killed ${id}.` };
}

export function unknownId(id: string): UserError {
  return new UserError(
    `No application or driver has the id "${id}". \`hearth status\` lists them.`,
    'not-found',
  );
}
