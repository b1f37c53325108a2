import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ChildState, ProblemKind } from '../../../proto/gen/hearth/v1/child.js';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import { endApplication, type Ending, KILLED_ON_REQUEST } from '../rules/lifecycle/applications.js';
import { endDriver, loseDriver, settleOutcomes, waitAgain } from '../rules/lifecycle/drivers.js';
import { clearStrikes, excludeWorker } from '../rules/lifecycle/worker-exclusion.js';
import type { Driver } from '../state/model.js';
import type { State } from '../state/state.js';
import { describeExit, hasEnded } from './reports.js';

export function onDriverReport(state: State, driver: Driver, report: ChildReport): void {
  const started = driver.started || report.state === ChildState.RUNNING;
  const restarts = Math.max(driver.restarts, report.restarts);
  if (started && !driver.started) clearStrikes(state, driver.worker!);
  if (restarts > driver.restarts) failEarlierRun(state, driver, report);
  if (started !== driver.started || restarts !== driver.restarts) {
    Object.assign(driver, { started, restarts });
    state.records.saveDriver(driver);
  }
  if (!hasEnded(report)) return;

  const worker = driver.worker!;
  driver.exitCode = report.exitCode;
  if (report.totals) driver.totals = report.totals;
  if (report.state === ChildState.EXITED && report.exitCode === 0) {
    endDriver(state, driver, DriverState.FINISHED);
  } else if (driver.killRequested || report.state === ChildState.KILLED) {
    endDriver(state, driver, DriverState.KILLED, KILLED_ON_REQUEST);
  } else if (report.state === ChildState.LOST) {
    loseDriver(state, driver, `The worker ${worker.id} stopped.`);
  } else if (report.state === ChildState.EXITED) {
    endDriver(state, driver, DriverState.FAILED, failureOf(driver, report));
  } else if (report.problem?.kind === ProblemKind.WORKER_BROKEN) {
    excludeWorker(state, worker, report.problem.message);
    if (driver.started) loseDriver(state, driver, report.problem.message);
    else waitAgain(state, driver);
  } else {
    const summary = describeExit(report);
    endDriver(state, driver, DriverState.ERROR, { code: 'launch-failed', summary });
  }
}

/**
 * Fails the applications of a supervised driver's earlier run. Otherwise they would get the outcome
 * of its next run.
 */
function failEarlierRun(state: State, driver: Driver, { pid }: ChildReport): void {
  const summary = `Its driver, ${driver.id}, failed and was started again.`;
  const ending = { code: 'failed', summary };
  settleOutcomes(state, driver, ApplicationState.FAILED, ending);
  // Only in the pause between two runs is it certain that none of them belongs to the new one.
  if (pid !== 0) return;
  for (const application of state.applications.ofDriver(driver.id)) {
    if (application.link === undefined)
      endApplication(state, application, ApplicationState.FAILED, ending);
  }
}

function failureOf({ description, restarts }: Driver, report: ChildReport): Ending {
  const summary = describeExit(report);
  if (!description.supervise || restarts < (description.maxRestarts ?? Infinity))
    return { code: 'failed', summary };
  const limit = 'It has used up its restarts (spark.hearth.driver.maxRestarts).';
  return { code: 'restart-limit', summary: `${limit} ${summary}` };
}
