import { UserError } from '../../../../common/errors.js';
import { ApplicationState } from '../../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ChildState, ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import { type DriverDescription, DriverState } from '../../../../proto/gen/hearth/v1/cluster.js';
import { Launch } from '../../../../proto/gen/hearth/v1/launch.js';
import { endApplication, type Ending, KILLED_ON_REQUEST, OUTCOME_UNKNOWN } from './applications.js';
import { hasEnded } from '../../handlers/child-reports.js';
import { describeExit } from './executors.js';
import { driverId } from '../../state/ids.js';
import { addressOf } from './liveness.js';
import type { Driver, Worker } from '../../state/model.js';
import { grant, leastCores, NO_RESOURCES } from '../../state/resources.js';
import { clearStrikes, excludeWorker } from './worker-exclusion.js';
import type { World } from '../../state/state.js';

export function submitDriver(world: World, description: DriverDescription, token = ''): string {
  const known = world.driversByToken.get(token);
  if (known) return known.id;
  const { maxQueuedDrivers } = world.config;
  if (world.queuedDrivers.size >= maxQueuedDrivers) {
    throw new UserError(
      `${maxQueuedDrivers} drivers are waiting, the limit of spark.hearth.deploy.maxQueuedDrivers. Try again later.`,
      'too-large',
    );
  }
  world.counters.driversSubmitted++;
  const { maxRestarts = world.config.maxDriverRestarts } = description;
  return queueDriver(world, { ...description, maxRestarts }, token).id;
}

function queueDriver(world: World, description: DriverDescription, token: string): Driver {
  const number = world.nextDriverNumber++;
  const id = driverId(world, number);
  const driver: Driver = {
    kind: 'driver',
    id,
    number,
    token,
    description: world.config.useDriverIdAsAppName ? renamed(description, id) : description,
    state: DriverState.SUBMITTED,
    submittedAtMs: world.clock.nowMs,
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
  listDriver(world, driver);
  world.records.saveCluster();
  world.records.saveDriver(driver);
  world.log(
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

export function listDriver(world: World, driver: Driver): void {
  if (driver.token) world.driversByToken.set(driver.token, driver);
  if (driver.endedAtMs) return retainDriver(world, driver);
  world.drivers.set(driver.id, driver);
  world.queuedDrivers.add(driver);
  world.placementWanted = true;
}

export function launchDriver(world: World, driver: Driver, worker: Worker): void {
  const request = driver.description.resources!;
  driver.resources = grant(worker.free, request, leastCores(request));
  driver.state = DriverState.RUNNING;
  driver.reason = undefined;
  seatDriver(world, driver, worker);
  world.records.saveDriver(driver);
  sendDriverLaunch(world, driver);
  world.log('info', { driver: driver.id, worker: worker.id }, 'launching a driver');
}

export function seatDriver(world: World, driver: Driver, worker: Worker): void {
  Object.assign(driver, { worker, workerId: worker.id, workerAddress: addressOf(worker) });
  world.queuedDrivers.delete(driver);
  world.pool.occupy(worker, driver.id, driver);
  world.chargeUser(driver.description.user, driver.resources.cores);
}

function unseatDriver(world: World, driver: Driver): void {
  if (!driver.worker) return;
  world.pool.vacate(driver.worker, driver.id);
  world.chargeUser(driver.description.user, -driver.resources.cores);
  driver.worker = undefined;
}

export function sendDriverLaunch(world: World, driver: Driver): void {
  const { id, resources, sparkVersion } = driver;
  const { launch, supervise, maxRestarts, name, user } = driver.description;
  world.command(driver.worker!, {
    $case: 'launch',
    value: {
      id: { ownerId: id },
      launch,
      resources,
      profileId: 0,
      sparkVersion,
      supervise,
      maxRestarts,
      name,
      user,
    },
  });
}

export function killDriver(world: World, driver: Driver): void {
  driver.killRequested = true;
  if (!driver.worker) return endDriver(world, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  world.records.saveDriver(driver);
  world.command(driver.worker, { $case: 'kill', value: { ownerId: driver.id } });
}

export function onDriverReport(world: World, driver: Driver, report: ChildReport): void {
  const started = driver.started || report.state === ChildState.RUNNING;
  const restarts = Math.max(driver.restarts, report.restarts);
  if (started && !driver.started) clearStrikes(world, driver.worker!);
  if (restarts > driver.restarts) {
    const summary = `Its driver, ${driver.id}, failed and was started again.`;
    settleOutcomes(world, driver, ApplicationState.FAILED, { code: 'failed', summary });
  }
  if (started !== driver.started || restarts !== driver.restarts) {
    Object.assign(driver, { started, restarts });
    world.records.saveDriver(driver);
  }
  if (!hasEnded(report)) return;

  const worker = driver.worker!;
  driver.exitCode = report.exitCode;
  if (report.state === ChildState.EXITED && report.exitCode === 0) {
    endDriver(world, driver, DriverState.FINISHED);
  } else if (driver.killRequested || report.state === ChildState.KILLED) {
    endDriver(world, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  } else if (report.state === ChildState.LOST) {
    loseDriver(world, driver, `The worker ${worker.id} stopped.`);
  } else if (report.state === ChildState.EXITED) {
    endDriver(world, driver, DriverState.FAILED, failureOf(driver, report));
  } else if (report.problem?.kind === ProblemKind.WORKER_BROKEN) {
    excludeWorker(world, worker, report.problem.message);
    if (driver.started) loseDriver(world, driver, report.problem.message);
    else requeue(world, driver);
  } else {
    const summary = describeExit(report);
    endDriver(world, driver, DriverState.ERROR, { code: 'launch-failed', summary });
  }
}

function failureOf({ description, restarts }: Driver, report: ChildReport): Ending {
  const summary = describeExit(report);
  if (!description.supervise || restarts < (description.maxRestarts ?? Infinity))
    return { code: 'failed', summary };
  const limit = 'It has used up its restarts (spark.hearth.driver.maxRestarts).';
  return { code: 'restart-limit', summary: `${limit} ${summary}` };
}

/** It never ran, so it keeps its id. */
function requeue(world: World, driver: Driver): void {
  unseatDriver(world, driver);
  Object.assign(driver, { workerId: '', workerAddress: '', resources: NO_RESOURCES });
  driver.state = DriverState.SUBMITTED;
  listDriver(world, driver);
  world.records.saveDriver(driver);
}

/** A supervised driver goes on under a new id, so the old copy is a stray if its worker returns. */
export function loseDriver(world: World, driver: Driver, summary: string): void {
  if (driver.killRequested) return endDriver(world, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  if (!driver.description.supervise)
    return endDriver(world, driver, DriverState.ERROR, { code: 'worker-lost', summary });
  const { maxRestarts: allowed } = driver.description;
  const maxRestarts = allowed && Math.max(0, allowed - driver.restarts);
  driver.relaunchedAs = queueDriver(world, { ...driver.description, maxRestarts }, '').id;
  endDriver(world, driver, DriverState.RELAUNCHING, {
    code: 'worker-lost',
    summary: `${summary} It goes on as ${driver.relaunchedAs}.`,
  });
}

function endDriver(world: World, driver: Driver, state: DriverState, ending?: Ending): void {
  unseatDriver(world, driver);
  driver.state = state;
  driver.endedAtMs = world.clock.nowMs;
  driver.reason = ending && { ...ending, details: [] };
  driver.description = { ...driver.description, launch: undefined };
  world.drivers.delete(driver.id);
  world.queuedDrivers.delete(driver);
  world.records.saveDriver(driver);
  retainDriver(world, driver);
  world.log('info', { driver: driver.id, state, reason: ending?.summary }, 'a driver ended');

  const outcome = APPLICATION_OUTCOMES[state] ?? ApplicationState.FAILED;
  const cause = ending && {
    code: ending.code,
    summary: `Its driver, ${driver.id}, ended. ${ending.summary}`,
  };
  for (const application of world.applicationsByDriver.get(driver.id) ?? [])
    endApplication(world, application, outcome, cause);
  settleOutcomes(world, driver, outcome, cause);
}

/** A Spark application is often found gone a moment before its driver's exit code tells how. */
function settleOutcomes(
  world: World,
  driver: Driver,
  state: ApplicationState,
  ending?: Ending,
): void {
  for (const application of world.finishedApplications.values()) {
    const { description, reason } = application;
    if (description.driverId !== driver.id || reason?.code !== OUTCOME_UNKNOWN.code) continue;
    application.state = state;
    application.reason = ending && { ...ending, details: [] };
    world.records.saveStatus(application);
  }
}

const APPLICATION_OUTCOMES: Partial<Record<DriverState, ApplicationState>> = {
  [DriverState.FINISHED]: ApplicationState.FINISHED,
  [DriverState.KILLED]: ApplicationState.KILLED,
};

function retainDriver(world: World, driver: Driver): void {
  const { finishedDrivers } = world;
  finishedDrivers.set(driver.id, driver);
  if (finishedDrivers.size > world.config.retainedDrivers)
    forgetDriver(world, finishedDrivers.values().next().value!);
}

export function forgetDriver(world: World, driver: Driver): void {
  world.finishedDrivers.delete(driver.id);
  world.driversByToken.delete(driver.token);
  world.records.dropDriver(driver);
}
