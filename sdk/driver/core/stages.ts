import type { StageFacts } from '../../../common/event-log/events.js';
import { plural } from '../../../common/format.js';
import type { StageProgress } from '../../../proto/gen/hearth/v1/application.js';
import { abandon } from './attempts.js';
import { PendingTasks } from './pending-tasks.js';
import type { State } from './state.js';
import type { BarrierState, ActionRun, StageRun, Task, TaskSet } from './task-set.js';

const RETAINED_STAGES = 100;

export function startRun(state: State, set: TaskSet): void {
  const { stage, shuffle } = set;
  const { maxStageAttempts, speculation } = state.config;
  const attempt = shuffle ? shuffle.stageAttempts++ : set.runCount++;
  if (attempt >= maxStageAttempts) {
    const failure = `Gave up on ${set.label} after ${plural(attempt, 'attempt')} (spark.stage.maxAttempts).`;
    return failStage(state, set, failure);
  }
  const pending = new PendingTasks(stage, state.cache, set.exclusions);
  const barrier = stage.barrier ? resetBarrier(state, set) : undefined;
  const progress = newProgress(set, attempt, state.nowMs);
  set.run = { progress, pending, stragglers: new Set(), barrier };
  for (const task of [...set.tasks.values()].reverse()) requeue(set, task);
  state.pools.add(set);
  state.announce({ type: 'stageStart', ...factsOf(progress) });
  if (barrier || state.executors.usable.size === 0) state.checkNow();
  if (speculation) state.wakeAt(state.nowMs + speculation.intervalMs);
}

/** Puts an unfinished task in line, unless it is being tried or its stage waits for input. */
export function requeue({ run }: TaskSet, task: Task): void {
  if (run && !task.done && !task.pending && task.live.length === 0) run.pending.add(task);
}

/** Stops launching the stage's tasks. Unless it is closed, it starts again when it can. */
export function endRun(state: State, set: TaskSet, failure?: string): void {
  const { run } = set;
  if (!run) return;
  state.pools.remove(set);
  set.run = undefined;
  const { progress } = run;
  progress.endedAtMs = Math.round(state.nowMs);
  progress.failure = failure ?? '';
  if (state.endedStages.push(progress) > RETAINED_STAGES) state.endedStages.shift();
  const { succeededTasks, failedTasks } = progress;
  state.announce({ type: 'stageEnd', ...factsOf(progress), succeededTasks, failedTasks, failure });
  if (set.closed) return;

  for (const task of set.tasks.values()) task.pending = false;
  for (const job of set.jobs) state.changedJobs.add(job);
  if (!run.barrier) return;
  for (const attempt of set.live) abandon(state, attempt, 'its barrier stage starts over');
  if (run.barrier.committed)
    failStage(state, set, `Barrier ${set.label} failed after it had committed output: ${failure}`);
}

export function countRunFailure(state: State, set: TaskSet, run: StageRun, cause: string): void {
  const count = set.failedRuns.add(run).size;
  if (count < state.config.maxConsecutiveStageAttempts) return;
  const failure = `Gave up on ${set.label} after ${plural(count, 'failed attempt')} (spark.stage.maxConsecutiveAttempts). The last: ${cause}`;
  failStage(state, set, failure);
}

export function completeStage(state: State, set: TaskSet): void {
  const failedTasksByExecutor = set.exclusions.failedTasksByExecutor();
  if (failedTasksByExecutor && state.config.reportsFailures) {
    const reportId = `${set.jobId}.${set.stage.id}.${set.shuffle?.stageAttempts ?? 0}`;
    state.tellMaster({ $case: 'taskFailures', value: { reportId, failedTasksByExecutor } });
  }
  close(state, set);
  for (const job of set.jobs) {
    job.sets.delete(set);
    if (job.resultSet === set) endJob(state, job);
    else state.changedJobs.add(job);
  }
}

/** Fails every job that needs the stage. */
export function failStage(state: State, set: TaskSet, failure: string): void {
  for (const job of set.jobs) endJob(state, job, failure);
}

/** Also stops the job's stages that no other job needs. */
export function endJob(state: State, job: ActionRun, failure?: string): void {
  const jobId = job.id;
  state.jobs.delete(jobId);
  state.changedJobs.delete(job);
  for (const set of job.sets) {
    set.jobs.delete(job);
    if (set.jobs.size === 0) close(state, set, failure ?? 'No job needs it any more.');
  }
  state.announce({ type: 'jobEnd', jobId, failure });
  if (failure !== undefined) state.effects.push({ kind: 'job-failed', jobId, message: failure });
  else {
    const results = Array.from(job.resultSet.tasks.values(), (task) => task.result!);
    state.effects.push({ kind: 'job-succeeded', jobId, results });
  }
}

function close(state: State, set: TaskSet, failure?: string): void {
  set.closed = true;
  endRun(state, set, failure);
  for (const attempt of set.live) abandon(state, attempt, 'its job has ended');
  if (set.shuffle) state.mapSets.delete(set.stage.id);
  state.effects.push({ kind: 'forget-stage', stageId: set.stage.id });
}

/** The tasks of a barrier stage depend on each other, so all of them run again. */
function resetBarrier(state: State, set: TaskSet): BarrierState {
  set.shuffle?.removeWhere(() => true);
  set.resultBytes = 0;
  for (let partition = 0; partition < set.stage.partitionCount; partition++) set.require(partition);
  return {
    arrivals: new Map(),
    firstArrivalMs: 0,
    failedChecks: 0,
    nextCheckMs: state.nowMs,
    committed: false,
  };
}

function newProgress(set: TaskSet, attempt: number, nowMs: number): StageProgress {
  return {
    jobId: set.jobId,
    stageId: set.stage.id,
    attempt,
    name: set.stage.name,
    totalTasks: set.unfinishedCount,
    runningTasks: 0,
    succeededTasks: 0,
    failedTasks: 0,
    startedAtMs: Math.round(nowMs),
    endedAtMs: 0,
    failure: '',
  };
}

function factsOf({ jobId, stageId, attempt, name, totalTasks }: StageProgress): StageFacts {
  return { jobId, stageId, attempt, name, totalTasks };
}
