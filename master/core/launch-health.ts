import { plural } from '../../common/format.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { watchIdle } from './allocation.js';
import { endApplication } from './applications.js';
import { executorName } from './executors.js';
import type { Application, Executor } from './model.js';
import type { World } from './world.js';

/**
 * A process is RUNNING as soon as it is spawned, and a JVM may crash a moment later. So it is the
 * driver's word that ends a series of failures or, from a driver that gives none, time.
 */
export function awaitProof(world: World, executor: Executor, hasProblem: boolean): void {
  if (executor.proven || executor.application.description.reportsReadiness) return;
  if (hasProblem) {
    world.clock.cancel(executor.proofTimer);
    executor.proofTimer = undefined;
  } else if (!executor.proofTimer) {
    const { executorStableMs } = world.config;
    executor.proofTimer = world.clock.after(executorStableMs, () => prove(world, executor));
    watchIdle(world, executor);
  }
}

export function prove(world: World, executor: Executor): void {
  if (executor.proven) return;
  const { health } = executor.application;
  executor.proven = true;
  health.provenExecutors++;
  if (health.failures > 0) world.placementWanted = true;
  health.failures = 0;
  health.problem = undefined;
  const backoff = health.backoffs.get(executor.worker.id);
  if (backoff?.timer) backoff.exits = 0;
  else health.backoffs.delete(executor.worker.id);
  watchIdle(world, executor);
}

/** An executor ended by itself. Only a failure is charged, but a clean exit must not spin either. */
export function noteExit(world: World, executor: Executor, failure: string | undefined): void {
  const { application, worker } = executor;
  const { health } = application;
  if (failure !== undefined) {
    // Established executors often go together, and say nothing about whether a new one can start.
    health.failures = executor.proven ? Math.max(health.failures, 1) : health.failures + 1;
    if (executor.proven) health.provenExecutors--;
    executor.proven = false;
    health.lastFailure = `Executor ${executor.info.id} on ${worker.description.host}: ${failure}`;
    world.counters.executorsFailed++;
    const fields = { executor: executorName(executor), worker: worker.id };
    world.log('warn', fields, `an executor failed. ${failure}`);
  }
  const { relaunchBackoffMs, maxRelaunchBackoffMs } = world.config;
  const backoff = health.backoffs.get(worker.id) ?? { exits: 0 };
  health.backoffs.set(worker.id, backoff);
  const doublings = Math.min(backoff.exits++, 30);
  world.clock.cancel(backoff.timer);
  backoff.timer = world.clock.after(
    Math.min(relaunchBackoffMs * 2 ** doublings, maxRelaunchBackoffMs),
    () => {
      backoff.timer = undefined;
      // Nothing about the worker changes, but placement must look at it again.
      world.pool.update(worker, () => {});
    },
  );
}

/** An established executor that ends without failing spares its application: the next one decides. */
export function noteEnd(world: World, { application, proven, proofTimer }: Executor): void {
  world.clock.cancel(proofTimer);
  if (!proven) return;
  const { health } = application;
  health.provenExecutors--;
  if (isOutOfRetries(world, application)) health.failures = world.config.maxExecutorRetries - 1;
}

/** While this holds nothing is launched, and the executors that are still starting decide. */
export function isOutOfRetries(world: World, { health }: Application): boolean {
  return health.failures >= world.config.maxExecutorRetries && health.provenExecutors === 0;
}

export function endIfCrashLooping(world: World, application: Application): void {
  const { health } = application;
  if (application.executors.size > 0 || !isOutOfRetries(world, application)) return;
  const lastProblem = health.problem?.message ?? '';
  const cause = health.lastFailure.includes(lastProblem) ? '' : ` ${lastProblem}`;
  endApplication(world, application, ApplicationState.FAILED, {
    code: 'crash-loop',
    summary: `${plural(health.failures, 'executor')} failed in a row (spark.deploy.maxExecutorRetries is ${world.config.maxExecutorRetries}).${cause} ${health.lastFailure}`,
  });
}
