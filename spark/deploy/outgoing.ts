import { heapMib } from '../../common/memory-parts.js';
import { type Address, formatAddress } from '../../common/net/address.js';
import { ExecutorState, type ExecutorInfo } from '../../proto/gen/hearth/v1/application.js';
import { type DriverInfo, DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import type { ReleaseTraits } from '../releases/differences.js';
import { workerLostField } from '../releases/older-messages.js';
import { endpointReference } from '../rpc/endpoint-reference.js';
import { boxedInt, enumerationValue, exception, option } from '../serialization/scala-writing.js';
import { javaObject, type Layer, type Writable } from '../serialization/writer.js';
import { CHECK_EXISTENCE, deployMessage, DRIVER_STATE, EXECUTOR_STATE } from './classes.js';

export const MASTER_ENDPOINT = 'Master';
export const DRIVER_ENDPOINT = 'AppClient';
export const VERIFIER_ENDPOINT = 'endpoint-verifier';

// In the order of Spark's ids.
const EXECUTOR_STATES: ExecutorState[] = [
  ExecutorState.LAUNCHING,
  ExecutorState.RUNNING,
  ExecutorState.KILLED,
  ExecutorState.FAILED,
  ExecutorState.LOST,
  ExecutorState.EXITED,
  ExecutorState.DECOMMISSIONED,
];
const DRIVER_STATES: DriverState[] = [
  DriverState.SUBMITTED,
  DriverState.RUNNING,
  DriverState.FINISHED,
  DriverState.RELAUNCHING,
  DriverState.UNKNOWN,
  DriverState.KILLED,
  DriverState.FAILED,
  DriverState.ERROR,
];

/**
 * A driver counts an executor's end against its tasks unless the host is lost, which costs that
 * host's map output, or the exit code is one of a few. This one stands for failed heartbeats.
 */
const BLAMELESS_EXIT_CODE = 56;

function message(name: string, fields: Layer['fields']): Writable {
  return javaObject({ name: deployMessage(name), fields });
}

export function checkExistence(name: string): Writable {
  return javaObject({ name: CHECK_EXISTENCE, fields: { name } });
}

export function registeredApplication(appId: string, master: Address): Writable {
  return message('RegisteredApplication', {
    appId,
    master: endpointReference(MASTER_ENDPOINT, master),
  });
}

export function masterChanged(master: Address, masterWebUiUrl: string): Writable {
  return message('MasterChanged', {
    master: endpointReference(MASTER_ENDPOINT, master),
    masterWebUiUrl,
  });
}

export function executorAdded(executor: ExecutorInfo): Writable {
  return message('ExecutorAdded', {
    id: executor.id,
    workerId: executor.workerId,
    hostPort: formatAddress({ host: executor.host, port: executor.workerPort }),
    cores: executor.resources?.cores ?? 0,
    memory: executor.resources ? heapMib(executor.resources) : 0,
  });
}

/** The ExecutorUpdated messages that tell a driver of this release an executor's state. */
export function executorUpdates(
  executor: ExecutorInfo,
  release: ReleaseTraits,
  scala213: boolean,
): Writable[] {
  const { id, state, exitCode, host } = executor;
  const update = (to: ExecutorState, exitStatus?: number, goingHost?: string): Writable =>
    message('ExecutorUpdated', {
      id,
      state: enumerationValue(EXECUTOR_STATE, EXECUTOR_STATES.indexOf(to)),
      message: option(executor.message || undefined, scala213),
      exitStatus: option(exitStatus === undefined ? undefined : boxedInt(exitStatus), scala213),
      // Naming the host makes the driver discard all of that host's shuffle output.
      workerHost: option(goingHost, scala213),
      ...workerLostField(goingHost !== undefined),
    });

  if (state === ExecutorState.DECOMMISSIONED && !release.decommissions) return [];
  if (state === ExecutorState.LOST || state === ExecutorState.DECOMMISSIONED)
    return [update(state, undefined, host)];
  const byCluster =
    state === ExecutorState.KILLED || (state === ExecutorState.FAILED && exitCode === undefined);
  if (!byCluster) return [update(state, exitCode)];
  if (release.hasBlamelessExit) return [update(state, BLAMELESS_EXIT_CODE)];
  // An earlier driver excuses only the end of an executor that was decommissioned while it ran.
  const canExcuse = release.decommissions && !executor.endedAtMs;
  return [...(canExcuse ? [update(ExecutorState.DECOMMISSIONED)] : []), update(state, exitCode)];
}

export function workerRemoved(id: string, host: string, text: string): Writable {
  return message('WorkerRemoved', { id, host, message: text });
}

export function applicationRemoved(text: string): Writable {
  return message('ApplicationRemoved', { message: text });
}

export function submitDriverResponse(
  driverId: string | undefined,
  text: string,
  scala213: boolean,
  master?: Address,
): Writable {
  return message('SubmitDriverResponse', {
    master: master ? endpointReference(MASTER_ENDPOINT, master) : null,
    success: driverId !== undefined,
    driverId: option(driverId, scala213),
    message: text,
  });
}

export function killDriverResponse(
  driverId: string,
  success: boolean,
  text: string,
  master?: Address,
): Writable {
  return message('KillDriverResponse', {
    master: master ? endpointReference(MASTER_ENDPOINT, master) : null,
    driverId,
    success,
    message: text,
  });
}

/** With a failure, the client prints it and exits with 255, unless it comes from a standby. */
export function driverStatusResponse(
  driver: DriverInfo | undefined,
  failure: string | undefined,
  scala213: boolean,
): Writable {
  const state = driver && enumerationValue(DRIVER_STATE, DRIVER_STATES.indexOf(driver.state));
  return message('DriverStatusResponse', {
    found: driver !== undefined,
    state: option(state, scala213),
    workerId: option(driver?.workerId || undefined, scala213),
    workerHostPort: option(driver?.workerAddress || undefined, scala213),
    exception: option(failure === undefined ? undefined : exception(failure), scala213),
  });
}
