import { ExecutorState } from '../../../proto/gen/hearth/v1/application.js';
import type { ChildReport } from '../../../proto/gen/hearth/v1/child.js';
import type { WorkerRegistration } from '../../../proto/gen/hearth/v1/worker.js';
import { loseDriver, sendDriverLaunch, waitAgain } from '../rules/lifecycle/drivers.js';
import { endExecutor } from '../rules/lifecycle/executor-ends.js';
import { sendExecutorLaunch } from '../rules/lifecycle/executors.js';
import { onStrayFiles, onStrayFound } from '../rules/lifecycle/strays.js';
import type { Driver, Executor, Worker } from '../state/model.js';
import { childKey } from '../state/names.js';
import { keepsSecretsApart } from '../state/owners.js';
import type { State } from '../state/state.js';
import { onDriverReport } from './driver-reports.js';
import { onExecutorReport } from './executor-reports.js';
import { hasEnded } from './reports.js';

export function onChildReport(state: State, worker: Worker, report: ChildReport): void {
  const id = report.id!;
  const key = childKey(id);
  const child = worker.children.get(key);
  if (hasEnded(report)) state.command(worker, { $case: 'acknowledge', value: id });

  if (child?.kind === 'executor') onExecutorReport(state, child, report);
  else if (child?.kind === 'driver') onDriverReport(state, child, report);
  else if (child && hasEnded(report)) state.pool.vacate(worker, key);
  else if (!child && !hasEnded(report)) onStrayFound(state, worker, report);
  if (hasEnded(report)) state.writeOffs.keepOnly(worker, (other) => other !== key);
}

/** Brings a worker that has just registered, and the master's picture of it, into line. */
export function reconcile(state: State, worker: Worker, registration: WorkerRegistration): void {
  const reported = new Set(registration.children.map((report) => childKey(report.id!)));
  for (const [key, child] of [...worker.children]) {
    // Strays are found again below, which repeats the order to end them.
    if (child.kind === 'stray') state.pool.vacate(worker, key);
    else if (!reported.has(key)) onMissing(state, child);
  }
  state.writeOffs.keepOnly(worker, (key) => reported.has(key));
  for (const report of registration.children) {
    onChildReport(state, worker, report);
    const child = worker.children.get(childKey(report.id!));
    if (child && child.kind !== 'stray' && isDoomed(child))
      state.command(worker, { $case: 'kill', value: report.id! });
  }
  for (const id of registration.applicationIds) {
    const application = state.applications.active.get(id);
    if (application) application.workerIds.add(worker.id);
    else onStrayFiles(state, worker, id);
  }
}

function isDoomed(child: Executor | Driver): boolean {
  return child.kind === 'driver' ? child.killRequested : child.killReason !== '';
}

/** A worker reports an ended child until that is acknowledged, so this one never arrived or its record was lost. */
function onMissing(state: State, child: Executor | Driver): void {
  const message = `The worker ${child.worker!.id} came back without it.`;
  if (child.kind === 'driver') {
    if (child.started || child.killRequested) loseDriver(state, child, message);
    else if (keepsSecretsApart(child.worker!, child)) sendDriverLaunch(state, child);
    else waitAgain(state, child);
  } else if (child.killReason) endExecutor(state, child, ExecutorState.KILLED, child.killReason);
  else if (
    child.info.state === ExecutorState.LAUNCHING &&
    keepsSecretsApart(child.worker, child.application)
  )
    sendExecutorLaunch(state, child);
  else endExecutor(state, child, ExecutorState.FAILED, message);
}
