import type { JobRequest, Stage } from '../../plan/job-runner.js';
import type { ExecutorDescription } from './messages.js';
import { StageExclusions } from './stage-exclusions.js';
import { endJob, endRun, requeue, startRun } from './stages.js';
import type { State } from './state.js';
import { type ActionRun, type Pool, TaskSet } from './task-set.js';
import { TaskTimes } from './task-times.js';

export function submitJob(state: State, jobId: number, request: JobRequest): void {
  const { stage, partitions } = request;
  const pool = state.pools.named(request.pool);
  const resultSet = createSet(state, stage, jobId, pool);
  for (const partition of partitions) resultSet.require(partition);
  const job: ActionRun = { id: jobId, resultSet, sets: new Set() };
  join(job, resultSet);
  state.jobs.set(jobId, job);
  state.changedJobs.add(job);
  state.announce({ type: 'jobStart', jobId, name: stage.name, pool: pool.name });
  if (stage.barrier && partitions.length < stage.partitionCount) {
    const failure = `Barrier ${resultSet.label} cannot run only some of its partitions, as take() does. Use collect().`;
    endJob(state, job, failure);
  }
}

export function loseOutputs(state: State, lost: (writer: ExecutorDescription) => boolean): void {
  if (!state.outputs.removeWhere(lost)) return;
  for (const job of state.jobs.values()) state.changedJobs.add(job);
}

/** Ends every job that descends from a map stage whose output has changed since it was read. */
export function endReaders(state: State, { stage, label }: TaskSet): void {
  const jobs = [...state.jobs.values()].filter(({ resultSet }) => {
    const stages = new Set([resultSet.stage]);
    for (const each of stages) for (const parent of each.parents) stages.add(parent);
    return stages.has(stage);
  });
  const message = `The output of ${label} was lost after some had been read, and came out differently the second time.`;
  const jobIds = jobs.map(({ id }) => id);
  state.effects.push({ kind: 'shuffle-changed', shuffleId: stage.shuffle!.id, jobIds, message });
  for (const job of jobs) endJob(state, job, message);
}

/** Starts the stages whose input is all there, and stops those that have lost some of theirs. */
export function advanceJobs(state: State): void {
  for (const job of state.changedJobs) {
    state.changedJobs.delete(job);
    // Visited once each, and without recursion, as a lineage may be thousands of stages long.
    const needed = new Set([job.resultSet]);
    for (const set of needed) {
      if (!state.jobs.has(job.id)) break;
      join(job, set);
      if (set.shuffle) requireMissingOutput(state, set);
      const missing = set.stage.parents.filter((stage) => state.outputs.of(stage).missingCount > 0);
      if (missing.length === 0 && !set.run) startRun(state, set);
      if (missing.length > 0) endRun(state, set, 'Some of its input was lost.');
      for (const stage of missing) needed.add(mapSet(state, stage, job));
    }
  }
}

function requireMissingOutput(state: State, set: TaskSet): void {
  const { outputs, missingCount } = set.shuffle!;
  if (missingCount === set.unfinishedCount) return;
  if (set.stage.barrier) endRun(state, set, 'Some of its output was lost.');
  outputs.forEach((output, partition) => {
    const task = output ? undefined : set.require(partition);
    if (!task || !set.run) return;
    requeue(set, task);
    set.run.progress.totalTasks++;
  });
}

function mapSet(state: State, stage: Stage, job: ActionRun): TaskSet {
  let set = state.mapSets.get(stage.id);
  if (!set)
    state.mapSets.set(stage.id, (set = createSet(state, stage, job.id, job.resultSet.pool)));
  return set;
}

function createSet(state: State, stage: Stage, jobId: number, pool: Pool): TaskSet {
  const { exclusion, speculation } = state.config;
  const shuffle = stage.shuffle && state.outputs.of(stage);
  const times = speculation && new TaskTimes();
  return new TaskSet(stage, jobId, pool, new StageExclusions(exclusion), shuffle, times);
}

function join(job: ActionRun, set: TaskSet): void {
  job.sets.add(set);
  set.jobs.add(job);
}
