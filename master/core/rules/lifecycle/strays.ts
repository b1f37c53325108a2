// Processes and files that a worker has and the master has no place for. They are ended only if the
// master knows that it gave them up. Anything else shows that the store has lost records.
import {
  ApplicationState,
  ExecutorInfo,
  ExecutorState,
} from '../../../../proto/gen/hearth/v1/application.js';
import type { ChildId, ChildReport } from '../../../../proto/gen/hearth/v1/child.js';
import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import { addExecutor, announce } from './executors.js';
import { childKey } from '../../state/ids.js';
import { awaitProof } from './launch-health.js';
import type { Application, Stray, Worker } from '../../state/model.js';
import { NO_RESOURCES } from '../../state/resources.js';
import type { World } from '../../state/state.js';
import { writeOff } from '../../state/write-offs.js';

/** The new executors of a readmitted application begin here, past any id that it may have had. */
export const FIRST_ID_AFTER_LOSS = 1_000_000;

export function onStrayFound(world: World, worker: Worker, report: ChildReport): void {
  const id = report.id!;
  const doomed = wasGivenUp(world, worker, id);
  const application = world.applications.get(id.ownerId);
  if (!doomed && application && !namesakeOf(application, id.executorId!))
    return adopt(world, application, worker, report);
  const resources = report.resources ?? NO_RESOURCES;
  world.pool.occupy(worker, childKey(id), { kind: 'stray', resources, report, doomed });
  const fields = { worker: worker.id, child: childKey(id) };
  if (doomed) {
    world.command(worker, { $case: 'kill', value: id });
    return world.log('info', fields, 'ending a process that nothing owns');
  }
  const text = `The recovery store is damaged, or is not the one that this cluster had: it does not know ${id.ownerId}, which is running. It is left to run. Restore the store, or end it with: hearth kill ${id.ownerId}`;
  world.log('error', fields, text);
}

/** A worker has files of an application that is not active. */
export function onStrayFiles(world: World, worker: Worker, id: string): void {
  if (!world.options.durable || world.application(id))
    return world.command(worker, { $case: 'applicationEnded', value: id });
  const holders = world.unclaimedFiles.get(id);
  if (holders) return void holders.add(worker);
  world.unclaimedFiles.set(id, new Set([worker]));
  removeFilesOnceIdle(world, id);
}

/** Its executors may be on workers that have yet to register, and they read these files. */
function removeFilesOnceIdle(world: World, id: string): void {
  world.clock.after(2 * world.config.recoveryTimeoutMs, () => {
    const holders = world.unclaimedFiles.get(id);
    if (!holders) return;
    if (unclaimedOf(world, id).length > 0) return removeFilesOnceIdle(world, id);
    world.unclaimedFiles.delete(id);
    for (const worker of holders) world.command(worker, { $case: 'applicationEnded', value: id });
  });
}

export function unclaimedOf(world: World, ownerId: string): { worker: Worker; stray: Stray }[] {
  return [...world.workers.values()].flatMap((worker) =>
    unclaimedOn(worker).flatMap((stray) =>
      stray.report.id!.ownerId === ownerId ? [{ worker, stray }] : [],
    ),
  );
}

export function unclaimedOwners(worker: Worker): string[] {
  return [...new Set(unclaimedOn(worker).map(({ report }) => report.id!.ownerId))];
}

/** False if nothing unclaimed has this id. */
export function killUnclaimed(world: World, ownerId: string): boolean {
  const found = unclaimedOf(world, ownerId);
  for (const { worker, stray } of found) {
    const id = stray.report.id!;
    stray.doomed = true;
    writeOff(world, worker, [childKey(id)]);
    world.command(worker, { $case: 'kill', value: id });
  }
  return found.length > 0;
}

/** Gives an application that was readmitted what the workers have of it. */
export function reclaim(world: World, application: Application): void {
  for (const { worker, stray } of unclaimedOf(world, application.id)) {
    world.pool.vacate(worker, childKey(stray.report.id!));
    onStrayFound(world, worker, stray.report);
  }
  for (const worker of world.unclaimedFiles.get(application.id) ?? []) {
    if (worker.state !== WorkerState.DEAD) application.workerIds.add(worker.id);
  }
  world.unclaimedFiles.delete(application.id);
}

function unclaimedOn(worker: Worker): Stray[] {
  return [...worker.children.values()].filter(
    (child): child is Stray => child.kind === 'stray' && !child.doomed,
  );
}

/** Without a durable store, a restart ends all work by design. */
function wasGivenUp(world: World, worker: Worker, id: ChildId): boolean {
  const { ownerId, executorId } = id;
  if (!world.options.durable || world.writtenOff.get(worker.id)?.has(childKey(id))) return true;
  if (executorId === undefined) return !!(world.driver(ownerId) ?? world.application(ownerId));
  const application = world.application(ownerId);
  if (!application) return false;
  const { endedAtMs, nextExecutorId } = application;
  if (endedAtMs) return true;
  const namesake = namesakeOf(application, executorId);
  // A store that went back in time gives an id a second time.
  if (namesake) return namesake.workerId === worker.id;
  const isFromBeforeLoss =
    executorId < FIRST_ID_AFTER_LOSS && nextExecutorId >= FIRST_ID_AFTER_LOSS;
  return executorId < nextExecutorId && !isFromBeforeLoss;
}

function namesakeOf(application: Application, executorId: number): ExecutorInfo | undefined {
  return application.executors.get(executorId)?.info ?? application.endedExecutors.get(executorId);
}

/** The store knows the application, but has lost this executor of it. */
function adopt(world: World, application: Application, worker: Worker, report: ChildReport): void {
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
  const executor = addExecutor(world, application, profile, worker, info);
  application.state = ApplicationState.RUNNING;
  application.nextExecutorId = Math.max(
    application.nextExecutorId,
    FIRST_ID_AFTER_LOSS,
    info.id + 1,
  );
  world.records.saveStatus(application);
  world.records.saveExecutor(application, info);
  awaitProof(world, executor, false);
  announce(world, executor);
  const fields = { worker: worker.id, child: childKey(report.id!) };
  world.log(
    'error',
    fields,
    'The recovery store is damaged: it had lost this running executor, which is now back on record.',
  );
}
