import { UserError } from '../../../common/errors.js';
import { stateName } from '../../../common/format.js';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import type { KillResponse } from '../../../proto/gen/hearth/v1/cluster.js';
import { forgetApplication } from '../state/application-list.js';
import { endApplication, KILLED_ON_REQUEST } from '../rules/lifecycle/applications.js';
import { drainWorkers } from '../rules/lifecycle/draining.js';
import { forgetDriver, killDriver, submitDriver } from '../rules/lifecycle/drivers.js';
import type { Replies, Request } from '../events.js';
import { readLog } from '../rules/log-relay.js';
import { killUnclaimed } from '../rules/lifecycle/strays.js';
import type { World } from '../state/state.js';

export function onRequest(world: World, requestId: number, request: Request): void {
  if (request.kind === 'read-log') return readLog(world, requestId, request.query);
  // Even an answer that changes nothing must come from a master that still leads.
  world.records.saveCluster();
  const value = answer(world, request);
  world.effects.push({ kind: 'reply', requestId, value });
}

function answer(
  world: World,
  request: Exclude<Request, { kind: 'read-log' }>,
): Replies[keyof Replies] {
  switch (request.kind) {
    case 'submit-driver':
      return submitDriver(world, request.driver, request.token);
    case 'kill':
      return kill(world, request.id);
    case 'drain':
      return drainWorkers(world, request.worker, request.drain);
    case 'clear-finished':
      for (const each of world.finishedApplications.values()) forgetApplication(world, each);
      for (const each of world.finishedDrivers.values()) forgetDriver(world, each);
      return undefined;
  }
}

function kill(world: World, id: string): KillResponse {
  const application = world.application(id);
  const driver = world.driver(id);
  const target = application ?? driver;
  if (!target && killUnclaimed(world, id)) return { killed: true, message: `Killing ${id}.` };
  if (!target) throw unknownId(id);
  if (driver?.relaunchedAs && world.driver(driver.relaunchedAs))
    return kill(world, driver.relaunchedAs);
  if (target.endedAtMs)
    return { killed: false, message: `${id} has already ended as ${stateName(target.state)}.` };
  if (driver) {
    killDriver(world, driver);
    return { killed: true, message: driver.endedAtMs ? `Killed ${id}.` : `Killing ${id}.` };
  }
  endApplication(world, application!, ApplicationState.KILLED, KILLED_ON_REQUEST);
  return { killed: true, message: `Killed ${id}.` };
}

export function unknownId(id: string): UserError {
  return new UserError(
    `No application or driver has the id "${id}". \`hearth status\` lists them.`,
    'not-found',
  );
}
