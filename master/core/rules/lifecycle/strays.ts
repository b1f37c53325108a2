// Processes and files that a worker has and the master has no place for. They are ended only if the
// master knows that it gave them up. Anything else shows that the store has lost records.
import {
  ApplicationState,
  ExecutorInfo,
  ExecutorState,
} from '../../../../proto/gen/hearth/v1/application.js';
import type { ChildId, ChildReport } from '../../../../proto/gen/hearth/v1/child.js';
import { DriverState, WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Application, Driver, Stray, Worker } from '../../state/model.js';
import { childKey } from '../../state/names.js';
import { NO_RESOURCES } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { announce } from './executors.js';
import { awaitProof } from './launch-health.js';

/** The new executors of a readmitted application begin here, past any id that it may have had. */
export const FIRST_ID_AFTER_LOSS = 1_000_000;

export function onStrayFound(state: State, worker: Worker, report: ChildReport): void {
  const id = report.id!;
  const doomed = wasGivenUp(state, worker, id);
  const application = state.applications.active.get(id.ownerId);
  if (!doomed && application && !namesakeOf(application, id.executorId!))
    return adoptExecutor(state, application, worker, report);
  const driver = state.drivers.active.get(id.ownerId);
  if (!doomed && driver) return adoptDriver(state, driver, worker, report);
  const resources = report.resources ?? NO_RESOURCES;
  state.pool.occupy(worker, childKey(id), { kind: 'stray', resources, report, doomed });
  const fields = { worker: worker.id, child: childKey(id) };
  if (doomed) {
    state.command(worker, { $case: 'kill', value: id });
    return state.log('info', fields, 'ending a process that nothing owns');
  }
  const text = `The recovery store is damaged, or is not the one that this cluster had: it does not know ${id.ownerId}, which is running. It is left to run. Restore the store, or end it with: hearth kill ${id.ownerId}`;
  state.log('error', fields, text);
}

/** A worker has files of an application that is not active. */
export function onStrayFiles(state: State, worker: Worker, id: string): void {
  if (!state.options.durable || state.applications.get(id))
    return state.command(worker, { $case: 'applicationEnded', value: id });
  const holders = state.recovery.unclaimedFiles.get(id);
  if (holders) return void holders.add(worker);
  state.recovery.unclaimedFiles.set(id, new Set([worker]));
  removeFilesOnceIdle(state, id);
}

/** Its executors may be on workers that have yet to register, and they read these files. */
function removeFilesOnceIdle(state: State, id: string): void {
  state.clock.after(2 * state.config.recoveryTimeoutMs, () => {
    const holders = state.recovery.unclaimedFiles.get(id);
    if (!holders) return;
    if (unclaimedOf(state, id).length > 0) return removeFilesOnceIdle(state, id);
    state.recovery.unclaimedFiles.delete(id);
    for (const worker of holders) state.command(worker, { $case: 'applicationEnded', value: id });
  });
}

export function unclaimedOf(state: State, ownerId: string): { worker: Worker; stray: Stray }[] {
  return [...state.workers.values()].flatMap((worker) =>
    unclaimedOn(worker).flatMap((stray) =>
      stray.report.id!.ownerId === ownerId ? [{ worker, stray }] : [],
    ),
  );
}

export function unclaimedOwners(worker: Worker): string[] {
  return [...new Set(unclaimedOn(worker).map(({ report }) => report.id!.ownerId))];
}

/** False if nothing unclaimed has this id. */
export function killUnclaimed(state: State, ownerId: string): boolean {
  const found = unclaimedOf(state, ownerId);
  for (const { worker, stray } of found) {
    const id = stray.report.id!;
    stray.doomed = true;
    state.writeOffs.add(worker, [childKey(id)]);
    state.command(worker, { $case: 'kill', value: id });
  }
  return found.length > 0;
}

/** Gives an application that was readmitted what the workers have of it. */
export function reclaim(state: State, application: Application): void {
  for (const { worker, stray } of unclaimedOf(state, application.id)) {
    state.pool.vacate(worker, childKey(stray.report.id!));
    onStrayFound(state, worker, stray.report);
  }
  for (const worker of state.recovery.unclaimedFiles.get(application.id) ?? []) {
    if (worker.state !== WorkerState.DEAD) application.workerIds.add(worker.id);
  }
  state.recovery.unclaimedFiles.delete(application.id);
}

function unclaimedOn(worker: Worker): Stray[] {
  return [...worker.children.values()].filter(
    (child): child is Stray => child.kind === 'stray' && !child.doomed,
  );
}

/** Without a durable store, a restart ends all work by design. */
function wasGivenUp(state: State, worker: Worker, id: ChildId): boolean {
  const { ownerId, executorId } = id;
  if (!state.options.durable || state.writeOffs.on(worker.id)?.has(childKey(id))) return true;
  if (executorId === undefined) {
    const driver = state.drivers.get(ownerId);
    return driver !== undefined && (driver.endedAtMs > 0 || driver.killRequested);
  }
  const application = state.applications.get(ownerId);
  if (!application) return false;
  const { endedAtMs, nextExecutorId } = application;
  if (endedAtMs) return true;
  const namesake = namesakeOf(application, executorId);
  // A store that went back in time gives an id a second time.
  if (namesake) return namesake.workerId === worker.id;
  // After a loss, the counter has skipped ids that the store never knew.
  return executorId < nextExecutorId && nextExecutorId < FIRST_ID_AFTER_LOSS;
}

function namesakeOf(application: Application, executorId: number): ExecutorInfo | undefined {
  return application.executors.get(executorId)?.info ?? application.endedExecutors.get(executorId);
}

/** The store knows the application, but has lost this executor of it. */
function adoptExecutor(
  state: State,
  application: Application,
  worker: Worker,
  report: ChildReport,
): void {
  const { profiles } = application;
  const profile = profiles.find(({ id }) => id === report.profileId) ?? profiles[0]!;
  const info = ExecutorInfo.create({
    id: report.id!.executorId,
    workerId: worker.id,
    host: worker.description.host,
    workerPort: worker.description.port,
    resources: report.resources ?? NO_RESOURCES,
    profileId: profile.id,
    state: ExecutorState.RUNNING,
    startedAtMs: report.startedAtMs,
    pid: report.pid,
  });
  const executor = state.executors.add(application, profile, worker, info);
  application.state = ApplicationState.RUNNING;
  application.nextExecutorId = Math.max(
    application.nextExecutorId,
    FIRST_ID_AFTER_LOSS,
    info.id + 1,
  );
  state.records.saveStatus(application);
  state.records.saveExecutor(application, info);
  awaitProof(state, executor, false);
  announce(state, executor);
  const fields = { worker: worker.id, child: childKey(report.id!) };
  state.log(
    'error',
    fields,
    'The recovery store is damaged: it had lost this running executor, which is now back on record.',
  );
}

/**
 * Adopts a running driver whose launch the store has lost. If a second copy was started meanwhile,
 * that copy is ended.
 */
function adoptDriver(state: State, driver: Driver, worker: Worker, report: ChildReport): void {
  const { worker: other, resources } = driver;
  if (other) {
    state.drivers.unseat(driver);
    state.writeOffs.add(other, [driver.id]);
    onStrayFound(state, other, { ...report, resources });
  }
  driver.resources = report.resources ?? NO_RESOURCES;
  driver.state = DriverState.RUNNING;
  driver.reason = undefined;
  driver.started = true;
  state.drivers.seat(driver, worker);
  state.reservations.release(driver);
  state.records.saveDriver(driver);
  state.log(
    'error',
    { worker: worker.id, driver: driver.id },
    'The recovery store is damaged: it had lost the launch of this running driver, which is now back on record.',
  );
}
