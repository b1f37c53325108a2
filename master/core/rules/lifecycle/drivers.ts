import { UserError } from '../../../../common/errors.js';
import { ApplicationState } from '../../../../proto/gen/hearth/v1/application.js';
import { type DriverDescription, DriverState } from '../../../../proto/gen/hearth/v1/cluster.js';
import { Launch } from '../../../../proto/gen/hearth/v1/launch.js';
import { type LabelRules, Scheduling } from '../../../../proto/gen/hearth/v1/scheduling.js';
import type { Groups } from '../../events.js';
import { driverId } from '../../state/ids.js';
import { file, historyTicket, notePlacement } from '../../state/ledger.js';
import type { Driver, Worker } from '../../state/model.js';
import { grant, leastCores, NO_RESOURCES, sizeOf } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { termsOf } from '../../state/terms.js';
import { admit } from './admission.js';
import { endApplication, type Ending, KILLED_ON_REQUEST, OUTCOME_UNKNOWN } from './applications.js';

export function submitDriver(
  state: State,
  description: DriverDescription,
  token = '',
  groups: Groups = [],
): string {
  const known = state.drivers.withToken(token);
  if (known) return known.id;
  const { maxQueuedDrivers } = state.config;
  if (state.drivers.waiting.size >= maxQueuedDrivers) {
    throw new UserError(
      `${maxQueuedDrivers} drivers are waiting, the limit of spark.hearth.deploy.maxQueuedDrivers. Try again later.`,
      'too-large',
    );
  }
  const scheduling = withDriverLabels(admit(state, description, groups), state.config.driverLabels);
  state.counters.driversSubmitted++;
  const { maxRestarts = state.config.maxDriverRestarts } = description;
  return createDriver(state, { ...description, maxRestarts, scheduling }, token).id;
}

function withDriverLabels(scheduling: Scheduling | undefined, defaults: LabelRules): Scheduling {
  const rule = (name: keyof LabelRules): string[] =>
    scheduling?.driverLabels?.[name].length ? scheduling.driverLabels[name] : defaults[name];
  const driverLabels = { require: rule('require'), avoid: rule('avoid'), prefer: rule('prefer') };
  return Scheduling.create({ ...scheduling, driverLabels });
}

function createDriver(state: State, description: DriverDescription, token: string): Driver {
  const number = state.sequences.nextDriverNumber++;
  const id = driverId(state, number);
  const driver: Driver = {
    kind: 'driver',
    id,
    number,
    token,
    description: state.config.useDriverIdAsAppName ? renamed(description, id) : description,
    terms: termsOf(state.queues, description),
    state: DriverState.SUBMITTED,
    submittedAtMs: state.clock.nowMs,
    workerId: '',
    workerAddress: '',
    resources: NO_RESOURCES,
    sparkVersion: '',
    started: false,
    killRequested: false,
    restarts: 0,
    endedAtMs: 0,
    relaunchedAs: '',
  };
  state.drivers.add(driver);
  state.records.saveCluster();
  state.records.saveDriver(driver);
  state.log(
    'info',
    { driver: id, main: description.main, user: description.user },
    'queued a driver',
  );
  return driver;
}

function renamed(description: DriverDescription, name: string): DriverDescription {
  const launch = Launch.fromPartial(description.launch!);
  const { kind } = launch;
  if (kind?.$case === 'sparkDriver' || kind?.$case === 'hearthDriver')
    kind.value.properties['spark.app.name'] = name;
  return { ...description, name, launch };
}

export function launchDriver(state: State, driver: Driver, worker: Worker): void {
  const request = driver.description.resources!;
  driver.resources = grant(worker.free, request, leastCores(request));
  driver.state = DriverState.RUNNING;
  driver.reason = undefined;
  state.drivers.seat(driver, worker);
  notePlacement(state, driver);
  state.reservations.use(driver, worker, sizeOf(driver.resources));
  state.records.saveDriver(driver);
  sendDriverLaunch(state, driver);
  state.log('info', { driver: driver.id, worker: worker.id }, 'launching a driver');
}

export function sendDriverLaunch(state: State, driver: Driver): void {
  const { id, resources, sparkVersion } = driver;
  const { launch, supervise, maxRestarts, name, user } = driver.description;
  state.command(driver.worker!, {
    $case: 'launch',
    value: {
      id: { ownerId: id },
      launch,
      resources,
      profileId: 0,
      history: historyTicket(state, driver),
      sparkVersion,
      supervise,
      maxRestarts,
      name,
      user,
      owner: driver.description.owner,
    },
  });
}

export function killDriver(state: State, driver: Driver): void {
  driver.killRequested = true;
  if (!driver.worker) return endDriver(state, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  state.records.saveDriver(driver);
  state.command(driver.worker, { $case: 'kill', value: { ownerId: driver.id } });
}

/** It never ran, so it keeps its id. */
export function waitAgain(state: State, driver: Driver): void {
  state.drivers.unseat(driver);
  Object.assign(driver, { workerId: '', workerAddress: '', resources: NO_RESOURCES });
  driver.state = DriverState.SUBMITTED;
  state.drivers.add(driver);
  state.records.saveDriver(driver);
}

/** A supervised driver goes on under a new id, so the old copy is a stray if its worker returns. */
export function loseDriver(state: State, driver: Driver, summary: string): void {
  if (driver.killRequested) return endDriver(state, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  if (!driver.description.supervise)
    return endDriver(state, driver, DriverState.ERROR, { code: 'worker-lost', summary });
  const { maxRestarts: allowed } = driver.description;
  const maxRestarts = allowed && Math.max(0, allowed - driver.restarts);
  driver.relaunchedAs = createDriver(state, { ...driver.description, maxRestarts }, '').id;
  endDriver(state, driver, DriverState.RELAUNCHING, {
    code: 'worker-lost',
    summary: `${summary} It goes on as ${driver.relaunchedAs}.`,
  });
}

export function endDriver(
  state: State,
  driver: Driver,
  result: DriverState,
  ending?: Ending,
): void {
  state.drivers.unseat(driver);
  state.reservations.release(driver);
  driver.state = result;
  driver.endedAtMs = state.clock.nowMs;
  driver.reason = ending && { ...ending, details: [] };
  driver.description = { ...driver.description, launch: undefined };
  state.records.saveDriver(driver);
  state.drivers.retire(driver);
  file(state, driver);
  state.log(
    'info',
    { driver: driver.id, state: result, reason: ending?.summary },
    'a driver ended',
  );

  const outcome = APPLICATION_OUTCOMES[result] ?? ApplicationState.FAILED;
  const cause = ending && {
    code: ending.code,
    summary: `Its driver, ${driver.id}, ended. ${ending.summary}`,
  };
  for (const application of state.applications.ofDriver(driver.id))
    endApplication(state, application, outcome, cause);
  settleOutcomes(state, driver, outcome, cause);
}

/** A Spark application is often found gone a moment before its driver's exit code tells how. */
export function settleOutcomes(
  state: State,
  driver: Driver,
  outcome: ApplicationState,
  ending?: Ending,
): void {
  for (const application of state.applications.finished.values()) {
    const { description, reason } = application;
    if (description.driverId !== driver.id || reason?.code !== OUTCOME_UNKNOWN.code) continue;
    application.state = outcome;
    application.reason = ending && { ...ending, details: [] };
    state.records.saveStatus(application);
    file(state, application);
    state.endCounts.add(application);
  }
}

const APPLICATION_OUTCOMES: Partial<Record<DriverState, ApplicationState>> = {
  [DriverState.FINISHED]: ApplicationState.FINISHED,
  [DriverState.KILLED]: ApplicationState.KILLED,
};
