import { ExecutorState } from '../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ChildState } from '../../../proto/gen/hearth/v1/child.js';
import type { WorkerRegistration } from '../../../proto/gen/hearth/v1/worker.js';
import { loseDriver, onDriverReport, sendDriverLaunch } from '../rules/lifecycle/drivers.js';
import { endExecutor, onExecutorReport, sendExecutorLaunch } from '../rules/lifecycle/executors.js';
import { childKey } from '../state/ids.js';
import type { Driver, Executor, Worker } from '../state/model.js';
import { onStrayFiles, onStrayFound } from '../rules/lifecycle/strays.js';
import type { World } from '../state/state.js';
import { keepWrittenOff } from '../state/write-offs.js';

export function hasEnded({ state }: ChildReport): boolean {
  return state !== ChildState.LAUNCHING && state !== ChildState.RUNNING;
}

export function onChildReport(world: World, worker: Worker, report: ChildReport): void {
  const id = report.id!;
  const key = childKey(id);
  const child = worker.children.get(key);
  if (hasEnded(report)) world.command(worker, { $case: 'acknowledge', value: id });

  if (child?.kind === 'executor') onExecutorReport(world, child, report);
  else if (child?.kind === 'driver') onDriverReport(world, child, report);
  else if (child && hasEnded(report)) world.pool.vacate(worker, key);
  else if (!child && !hasEnded(report)) onStrayFound(world, worker, report);
  if (hasEnded(report)) keepWrittenOff(world, worker, (other) => other !== key);
}

/** Brings a worker that has just registered, and the master's picture of it, into line. */
export function reconcile(world: World, worker: Worker, registration: WorkerRegistration): void {
  const reported = new Set(registration.children.map((report) => childKey(report.id!)));
  for (const [key, child] of [...worker.children]) {
    // Strays are found again below, which repeats the order to end them.
    if (child.kind === 'stray') world.pool.vacate(worker, key);
    else if (!reported.has(key)) onMissing(world, child);
  }
  keepWrittenOff(world, worker, (key) => reported.has(key));
  for (const report of registration.children) {
    onChildReport(world, worker, report);
    const child = worker.children.get(childKey(report.id!));
    if (child && child.kind !== 'stray' && isDoomed(child))
      world.command(worker, { $case: 'kill', value: report.id! });
  }
  for (const id of registration.applicationIds) {
    const application = world.applications.get(id);
    if (application) application.workerIds.add(worker.id);
    else onStrayFiles(world, worker, id);
  }
}

function isDoomed(child: Executor | Driver): boolean {
  return child.kind === 'driver' ? child.killRequested : child.killReason !== '';
}

/** A worker reports an ended child until that is acknowledged, so this one never arrived or its record was lost. */
function onMissing(world: World, child: Executor | Driver): void {
  const message = `The worker ${child.worker!.id} came back without it.`;
  if (child.kind === 'driver') {
    if (child.started || child.killRequested) loseDriver(world, child, message);
    else sendDriverLaunch(world, child);
  } else if (child.killReason) endExecutor(world, child, ExecutorState.KILLED, child.killReason);
  else if (child.info.state === ExecutorState.LAUNCHING) sendExecutorLaunch(world, child);
  else endExecutor(world, child, ExecutorState.FAILED, message);
}
