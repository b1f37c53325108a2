import { UserError } from '../../../common/errors.js';
import { formatDuration } from '../../../common/format.js';
import { WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type {
  StoredApplication,
  StoredApplicationStatus,
  StoredDriver,
  StoredExecutor,
  StoredRecord,
  StoredWorker,
} from '../../../proto/gen/hearth/v1/master_state.js';
import { addApplication, retainApplication, unlistApplication } from '../state/application-list.js';
import { giveUpApplication } from '../rules/lifecycle/applications.js';
import { decommission } from '../rules/lifecycle/draining.js';
import { listDriver, seatDriver } from '../rules/lifecycle/drivers.js';
import { addExclusion } from '../rules/lifecycle/exclusion.js';
import { addExecutor, retainExecutor, setCounted } from '../rules/lifecycle/executors.js';
import { removeWorker } from '../rules/lifecycle/liveness.js';
import type { Application, Driver, Worker } from '../state/model.js';
import { NO_RESOURCES } from '../state/resources.js';
import { excludeUntil } from '../rules/lifecycle/worker-exclusion.js';
import { addWorker, describeWorker } from './worker-messages.js';
import type { World } from '../state/state.js';

type Kind = NonNullable<StoredRecord['kind']>;

/**
 * Rebuilds the last leader's state. Every executor is stored before it is launched, so each
 * application's holdings are exact from the start, and placement need not wait for silent workers.
 */
export function restore(world: World, stored: Map<string, StoredRecord>, termEpoch: number): void {
  const records = [...stored.values()];
  const all = <Case extends Kind['$case']>(name: Case): Extract<Kind, { $case: Case }>['value'][] =>
    records.flatMap(({ kind }) => (kind?.$case === name ? [kind.value as never] : []));

  const [cluster] = all('cluster');
  if (!cluster && records.length > 0) throw incomplete('its counters');
  world.records.noteStored(stored.keys());
  world.beganEmpty = !cluster;
  world.epoch = Math.max(termEpoch, (cluster?.epoch ?? 0) + 1);
  world.nextApplicationNumber = cluster?.nextApplicationNumber ?? 0;
  world.nextDriverNumber = cluster?.nextDriverNumber ?? 0;
  world.records.saveCluster();

  for (const id of all('nameId')) world.nameIds.add(id);
  for (const installation of all('installation')) world.installations.restore(installation);
  for (const worker of all('worker').sort((a, b) => a.diedAtMs - b.diedAtMs))
    restoreWorker(world, worker);
  const statuses = new Map(all('applicationStatus').map((status) => [status.id, status]));
  const applications = all('application')
    .sort((a, b) => a.number - b.number)
    .map((stored) => restoreApplication(world, stored, statuses.get(stored.id)));
  const executors = all('executor').sort(
    ({ info: a }, { info: b }) => a!.endedAtMs - b!.endedAtMs || a!.id - b!.id,
  );
  for (const executor of executors) restoreExecutor(world, executor);
  for (const application of applications.sort((a, b) => a.endedAtMs - b.endedAtMs)) {
    if (!application.endedAtMs) continue;
    application.workerIds.clear();
    unlistApplication(world, application);
    retainApplication(world, application);
  }
  const drivers = all('driver').sort((a, b) => a.endedAtMs - b.endedAtMs || a.number - b.number);
  for (const driver of drivers) restoreDriver(world, driver);
  // A release that did not count its records leaves no count.
  const expected = cluster?.records ?? 0;
  if (records.length < expected)
    throw incomplete(`${expected - records.length} of its ${expected} records`);
  awaitAnswers(world);
}

/** This worker or application has returned, or has been given up. */
export function answered(world: World, party: Worker | Application): void {
  if (world.awaited.delete(party) && world.awaited.size === 0)
    world.log('info', { epoch: world.epoch }, 'recovery is complete');
}

function restoreWorker(world: World, stored: StoredWorker): void {
  if (stored.writtenOff.length > 0)
    world.writtenOff.set(stored.description!.id, new Set(stored.writtenOff));
  if (stored.diedAtMs) return;
  const worker = addWorker(world, stored.description!);
  worker.strikes = stored.strikes;
  if (stored.exclusion) excludeUntil(world, worker, stored.exclusion, stored.excludedUntilMs);
  if (stored.draining) worker.drain = { deadlineAtMs: stored.drainDeadlineMs };
  if (stored.drainUndone) worker.drainUndoneSinceMs = 0;
  describeWorker(world, worker, stored.description!, WorkerState.UNKNOWN);
}

function restoreApplication(
  world: World,
  stored: StoredApplication,
  status: StoredApplicationStatus | undefined,
): Application {
  if (!status) throw incomplete(`the status of ${stored.id}`);
  const application = addApplication(world, stored);
  const { state, nextExecutorId, sparkVersion, endedAtMs, ending: reason } = status;
  Object.assign(application, { state, nextExecutorId, sparkVersion, endedAtMs, reason });
  application.health.failures = status.failedLaunches;
  application.health.lastFailure = status.lastFailure;
  for (const { id, executor, target = Infinity } of status.profiles)
    application.profiles.push({ id, request: executor!, target, executors: 0 });
  for (const exclusion of status.exclusions) addExclusion(world, application, exclusion);
  return application;
}

function restoreExecutor(world: World, { applicationId, info, killReason }: StoredExecutor): void {
  const application = world.applications.get(applicationId);
  if (!application) throw incomplete(`the application ${applicationId}`);
  if (info!.endedAtMs) return retainExecutor(world, application, info!);
  const worker = workerOf(world, info!.workerId);
  const profile = application.profiles.find(({ id }) => id === info!.profileId)!;
  const executor = addExecutor(world, application, profile, worker, { ...info! });
  // Proof is not stored. Amid failed launches, this may be the next of them, so it is proved afresh.
  executor.proven = application.health.failures === 0;
  if (executor.proven) application.health.provenExecutors++;
  executor.killReason = killReason || (application.endedAtMs ? 'Its application ended.' : '');
  if (executor.killReason) setCounted(world, executor, false);
  else if (worker.drain) decommission(world, executor);
}

function restoreDriver(world: World, { ending, ...stored }: StoredDriver): void {
  const driver: Driver = {
    ...stored,
    kind: 'driver',
    description: stored.description!,
    resources: stored.resources ?? NO_RESOURCES,
    reason: ending,
  };
  listDriver(world, driver);
  if (driver.workerId && !driver.endedAtMs)
    seatDriver(world, driver, workerOf(world, driver.workerId));
}

function workerOf(world: World, id: string): Worker {
  const worker = world.workers.get(id);
  if (!worker) throw incomplete(`the worker ${id}`);
  return worker;
}

function incomplete(what: string): UserError {
  return new UserError(
    `The recovery store is damaged: it lacks ${what}. Restore it from a copy, or start with an empty one. Running work is left alone either way.`,
  );
}

function awaitAnswers(world: World): void {
  const { workers, applications, drivers, awaited } = world;
  for (const party of [...workers.values(), ...applications.values()]) awaited.add(party);
  if (awaited.size === 0) return;
  const counts = { workers: workers.size, applications: applications.size, drivers: drivers.size };
  world.log('info', counts, 'recovering');
  const { recoveryTimeoutMs } = world.config;
  const cause = `did not answer a new leader within ${formatDuration(recoveryTimeoutMs)} (spark.deploy.recoveryTimeout)`;
  world.clock.after(recoveryTimeoutMs, () => {
    for (const party of awaited) {
      if ('children' in party) removeWorker(world, party, `it ${cause}`, 'lost');
      else giveUpApplication(world, party, `Its driver ${cause}.`);
    }
  });
}
