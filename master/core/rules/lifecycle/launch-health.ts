import { plural } from '../../../../common/format.js';
import { ApplicationState } from '../../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import type { Application, Executor, Worker } from '../../state/model.js';
import { executorName } from '../../state/names.js';
import type { State } from '../../state/state.js';
import { watchIdle } from '../allocation.js';
import { endApplication } from './applications.js';

/**
 * A process is RUNNING as soon as it is spawned, and a JVM may crash a moment later. So it is the
 * driver's word that ends a series of failures. A Spark driver gives none, so for its executors it
 * is time, or their worker's word when they exit.
 */
export function awaitProof(state: State, executor: Executor, hasProblem: boolean): void {
  if (executor.proven || executor.application.description.reportsReadiness) return;
  if (hasProblem) {
    state.clock.cancel(executor.proofTimer);
    executor.proofTimer = undefined;
  } else if (!executor.proofTimer) {
    const { executorStableMs } = state.config;
    executor.proofTimer = state.clock.after(executorStableMs, () => {
      executor.failuresBeforeProof = executor.application.health.failures;
      prove(state, executor);
    });
    watchIdle(state, executor);
  }
}

export function prove(state: State, executor: Executor): void {
  if (executor.proven) return;
  const { application } = executor;
  const { health } = application;
  executor.proven = true;
  health.provenExecutors++;
  if (health.failures > 0 && !application.endedAtMs) {
    state.pool.wantPlacement();
    state.records.saveStatus(application);
  }
  health.failures = 0;
  health.problem = undefined;
  const backoff = health.backoffs.get(executor.worker.id);
  if (backoff?.timer) backoff.exits = 0;
  else health.backoffs.delete(executor.worker.id);
  watchIdle(state, executor);
}

/**
 * An executor ended by itself. Only a failed launch counts towards the application's end: one that
 * got as far as its driver shows that executors can start, whatever its tasks then did to it.
 */
export function noteExit(state: State, executor: Executor, report: ChildReport, how: string): void {
  const { application, worker, info } = executor;
  const { health } = application;
  if (report.reachedDriver) prove(state, executor);
  else if (report.reachedDriver === false) disprove(executor);
  const neverArrived = report.reachedDriver === false || application.description.reportsReadiness;
  if (report.exitCode === 0 && (executor.proven || !neverArrived)) return;

  const failure = report.exitCode === 0 ? `${how} It never reached its driver.` : how;
  if (!executor.proven) {
    health.failures++;
    health.lastFailure = `Executor ${info.id} on ${worker.description.host}: ${failure}`;
    if (!application.endedAtMs) state.records.saveStatus(application);
  }
  state.counters.executorsFailed++;
  const fields = { executor: executorName(executor), worker: worker.id };
  state.log('warn', fields, `an executor failed. ${failure}`);
  // A refusal is told to the driver soon. The shortest pause still gives other workers their turn.
  if (report.problem?.kind === ProblemKind.ACCOUNT_REFUSED && isRunningOut(state, application)) {
    const backoff = health.backoffs.get(worker.id);
    if (backoff) backoff.exits = 0;
  }
  backOff(state, application, worker);
}

function isRunningOut(state: State, { health }: Application): boolean {
  return health.provenExecutors === 0 && state.config.maxExecutorRetries < Infinity;
}

/**
 * For an executor that ran long enough to count as started, but never reached its driver. Restores
 * the count of failed launches that it had cleared.
 */
function disprove(executor: Executor): void {
  const { application, proven, failuresBeforeProof } = executor;
  if (!proven || failuresBeforeProof === undefined) return;
  executor.proven = false;
  application.health.provenExecutors--;
  application.health.failures += failuresBeforeProof;
}

function backOff(state: State, { health }: Application, worker: Worker): void {
  const { relaunchBackoffMs, maxRelaunchBackoffMs } = state.config;
  const backoff = health.backoffs.get(worker.id) ?? { exits: 0 };
  health.backoffs.set(worker.id, backoff);
  const doublings = Math.min(backoff.exits++, 30);
  state.clock.cancel(backoff.timer);
  backoff.timer = state.clock.after(
    Math.min(relaunchBackoffMs * 2 ** doublings, maxRelaunchBackoffMs),
    () => {
      backoff.timer = undefined;
      // Nothing about the worker changes, but placement must look at it again.
      state.pool.update(worker, () => {});
    },
  );
}

/**
 * When the last proven executor ends, earlier failed launches must not end the application at once.
 * It gets one more launch.
 */
export function noteEnd(state: State, { application, proven, proofTimer }: Executor): void {
  state.clock.cancel(proofTimer);
  if (!proven) return;
  const { health } = application;
  health.provenExecutors--;
  if (application.endedAtMs || !isOutOfRetries(state, application)) return;
  health.failures = state.config.maxExecutorRetries - 1;
  state.records.saveStatus(application);
}

/**
 * While this is true, nothing is launched. The application fails unless an executor that is still
 * starting succeeds.
 */
export function isOutOfRetries(state: State, { health }: Application): boolean {
  return health.failures >= state.config.maxExecutorRetries && health.provenExecutors === 0;
}

export function endIfCrashLooping(state: State, application: Application): void {
  const { health } = application;
  if (application.executors.size > 0 || !isOutOfRetries(state, application)) return;
  const lastProblem = health.problem?.message ?? '';
  const cause = health.lastFailure.includes(lastProblem) ? '' : ` ${lastProblem}`;
  endApplication(state, application, ApplicationState.FAILED, {
    code: 'crash-loop',
    summary: `${plural(health.failures, 'executor')} failed in a row (spark.deploy.maxExecutorRetries is ${state.config.maxExecutorRetries}).${cause} ${health.lastFailure}`,
  });
}
