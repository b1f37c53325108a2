import { UserError } from '../../../common/errors.js';
import { formatDuration } from '../../../common/format.js';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { type DriverDescription, WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type {
  StoredApplication,
  StoredApplicationStatus,
  StoredDriver,
  StoredExecutor,
  StoredRecord,
  StoredWorker,
} from '../../../proto/gen/hearth/v1/master_state.js';
import { WorkUsage } from '../../../proto/gen/hearth/v1/usage.js';
import { giveUpApplication } from '../rules/lifecycle/applications.js';
import { decommission } from '../rules/lifecycle/draining.js';
import { addExclusion } from '../rules/lifecycle/exclusion.js';
import { removeWorker } from '../rules/lifecycle/liveness.js';
import { excludeUntil } from '../rules/lifecycle/worker-exclusion.js';
import { file } from '../state/ledger.js';
import type { Application, Driver, Worker } from '../state/model.js';
import { NO_RESOURCES } from '../state/resources.js';
import type { State } from '../state/state.js';
import { termsOf } from '../state/terms.js';

type Kind = NonNullable<StoredRecord['kind']>;

/**
 * Rebuilds the last leader's state. Every executor is stored before it is launched, so what each
 * application holds is exact from the start, and placement need not wait for silent workers.
 */
export function restore(state: State, stored: Map<string, StoredRecord>, termEpoch: number): void {
  const records = [...stored.values()];
  const all = <Case extends Kind['$case']>(name: Case): Extract<Kind, { $case: Case }>['value'][] =>
    records.flatMap(({ kind }) => (kind?.$case === name ? [kind.value as never] : []));

  const [cluster] = all('cluster');
  if (!cluster && records.length > 0) throw incomplete('its counters');
  state.records.noteStored(stored.keys());
  state.recovery.beganEmpty = !cluster;
  state.sequences.epoch = Math.max(termEpoch, (cluster?.epoch ?? 0) + 1);
  state.sequences.nextApplicationNumber = cluster?.nextApplicationNumber ?? 0;
  state.sequences.nextDriverNumber = cluster?.nextDriverNumber ?? 0;
  state.records.saveCluster();

  for (const id of all('nameId')) state.nameIds.add(id);
  for (const installation of all('installation')) state.installations.restore(installation);
  for (const worker of all('worker').sort((a, b) => a.diedAtMs - b.diedAtMs))
    restoreWorker(state, worker);
  const statuses = new Map(all('applicationStatus').map((status) => [status.id, status]));
  const submitted = new Map(all('driver').map(({ id, description }) => [id, description]));
  const applications = all('application')
    .sort((a, b) => a.number - b.number)
    .map((stored) =>
      restoreApplication(
        state,
        stored,
        statuses.get(stored.id),
        submitted.get(stored.description!.driverId),
      ),
    );
  const executors = all('executor').sort(
    ({ info: a }, { info: b }) => a!.endedAtMs - b!.endedAtMs || a!.id - b!.id,
  );
  for (const executor of executors) restoreExecutor(state, executor);
  for (const application of applications.sort((a, b) => a.endedAtMs - b.endedAtMs)) {
    if (!application.endedAtMs) continue;
    application.workerIds.clear();
    state.applications.retire(application);
    // File it in the history again, in case the last leader stopped before doing so.
    file(state, application);
  }
  const drivers = all('driver').sort((a, b) => a.endedAtMs - b.endedAtMs || a.number - b.number);
  for (const driver of drivers) restoreDriver(state, driver);
  // A release that did not count its records leaves no count.
  const expected = cluster?.records ?? 0;
  if (records.length < expected)
    throw incomplete(`${expected - records.length} of its ${expected} records`);
  warnOfRemovedQueues(state);
  awaitAnswers(state);
}

function warnOfRemovedQueues(state: State): void {
  const active = [...state.applications.active.values(), ...state.drivers.active.values()];
  for (const { name, isRemoved } of new Set(active.map(({ terms }) => terms.queue))) {
    if (isRemoved)
      state.log(
        'warn',
        { queue: name },
        'a queue in use is no longer configured; its work goes on without a guarantee',
      );
  }
}

function restoreWorker(state: State, stored: StoredWorker): void {
  state.writeOffs.restore(stored.description!.id, stored.writtenOff);
  if (stored.diedAtMs) return;
  const worker = state.workers.add(stored.description!, state.clock.nowMs);
  worker.strikes = stored.strikes;
  worker.cordon = stored.cordon;
  if (stored.exclusion) excludeUntil(state, worker, stored.exclusion, stored.excludedUntilMs);
  if (stored.draining) worker.drain = { deadlineAtMs: stored.drainDeadlineMs };
  if (stored.drainUndone) worker.drainUndoneSinceMs = 0;
  state.workers.describe(worker, stored.description!, WorkerState.UNKNOWN);
}

function restoreApplication(
  state: State,
  stored: StoredApplication,
  status: StoredApplicationStatus | undefined,
  driver: DriverDescription | undefined,
): Application {
  if (!status) throw incomplete(`the status of ${stored.id}`);
  const application = state.applications.add(
    stored,
    termsOf(state.queues, stored.description!, driver),
  );
  const { nextExecutorId, sparkVersion, endedAtMs, ending: reason } = status;
  Object.assign(application, { nextExecutorId, sparkVersion, endedAtMs, reason });
  application.state = status.state;
  application.usage = status.usage && WorkUsage.create(status.usage);
  state.usage.setRunning(application, status.state === ApplicationState.RUNNING);
  application.health.failures = status.failedLaunches;
  application.health.lastFailure = status.lastFailure;
  for (const { id, executor, target = Infinity } of status.profiles)
    application.profiles.push({ id, request: executor!, target, executors: 0 });
  for (const exclusion of status.exclusions) addExclusion(state, application, exclusion);
  return application;
}

function restoreExecutor(state: State, { applicationId, info, killReason }: StoredExecutor): void {
  const application = state.applications.active.get(applicationId);
  if (!application) throw incomplete(`the application ${applicationId}`);
  if (info!.endedAtMs) return state.executors.retain(application, info!);
  const worker = workerOf(state, info!.workerId);
  const profile = application.profiles.find(({ id }) => id === info!.profileId)!;
  const executor = state.executors.add(application, profile, worker, { ...info! });
  // Whether an executor started properly is not stored. Assume that it did, unless launches have
  // been failing: then it has to prove that again.
  executor.proven = application.health.failures === 0;
  if (executor.proven) application.health.provenExecutors++;
  executor.killReason = killReason || (application.endedAtMs ? 'Its application ended.' : '');
  if (executor.killReason) state.executors.setCounted(executor, false);
  else if (worker.drain) decommission(state, executor);
}

function restoreDriver(state: State, { ending, ...stored }: StoredDriver): void {
  const driver: Driver = {
    ...stored,
    kind: 'driver',
    description: stored.description!,
    resources: stored.resources ?? NO_RESOURCES,
    terms: termsOf(state.queues, stored.description!),
    reason: ending,
  };
  state.drivers.add(driver);
  if (driver.endedAtMs) file(state, driver);
  if (driver.workerId && !driver.endedAtMs)
    state.drivers.seat(driver, workerOf(state, driver.workerId));
}

function workerOf(state: State, id: string): Worker {
  const worker = state.workers.get(id);
  if (!worker) throw incomplete(`the worker ${id}`);
  return worker;
}

function incomplete(what: string): UserError {
  return new UserError(
    `The recovery store is damaged: it lacks ${what}. Restore it from a copy, or start with an empty one. Running work is left alone either way.`,
  );
}

function awaitAnswers(state: State): void {
  const { workers } = state;
  const [applications, drivers] = [state.applications.active, state.drivers.active];
  const { awaited } = state.recovery;
  for (const party of [...workers.values(), ...applications.values()]) awaited.add(party);
  if (awaited.size === 0) return;
  const counts = { workers: workers.size, applications: applications.size, drivers: drivers.size };
  state.log('info', counts, 'recovering');
  const { recoveryTimeoutMs } = state.config;
  const cause = `did not answer a new leader within ${formatDuration(recoveryTimeoutMs)} (spark.deploy.recoveryTimeout)`;
  state.clock.after(recoveryTimeoutMs, () => {
    for (const party of awaited) {
      if ('children' in party) removeWorker(state, party, `it ${cause}`, 'lost');
      else giveUpApplication(state, party, `Its driver ${cause}.`);
    }
  });
}
