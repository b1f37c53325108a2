import type { Demand, StageProgress } from '../../../proto/gen/hearth/v1/application.js';
import type { AttachRequest } from '../../../proto/gen/hearth/v1/executor.js';
import { checkBarrier } from './barrier.js';
import type { SchedulerConfig } from './config.js';
import { dispatch } from './dispatch.js';
import { checkSilence, disconnectExecutor, endExecutor, expectExecutor } from './executor-loss.js';
import { advanceJobs, loseOutputs, submitJob } from './jobs.js';
import type { Effect, SchedulerEvent } from './messages.js';
import { handleReport, handleResultChunk } from './outcomes.js';
import { handleQuestion } from './questions.js';
import { recallIfStalled, sendAhead } from './send-ahead.js';
import { findStragglers } from './speculation.js';
import { endJob } from './stages.js';
import { State } from './state.js';
import { demandOf, runningStages } from './status.js';
import { type Attempt, Executor } from './task-set.js';
import { checkUnschedulable } from './unschedulable.js';

/** The task scheduler: an event and the time go in, effects come out, and nothing else happens. */
export class Scheduler {
  private readonly state: State;
  private askedWakeAtMs: number | undefined;

  constructor(config: SchedulerConfig, nowMs: number) {
    this.state = new State(config, nowMs);
  }

  handle(event: SchedulerEvent, nowMs: number): Effect[] {
    const { state } = this;
    const pausedMs = Math.max(0, nowMs - state.wakeAtMs);
    state.nowMs = nowMs;
    apply(state, event);
    advanceJobs(state);
    dispatch(state);
    if (event.kind === 'executor-spoke' && event.message.reports.length > 0) {
      const executor = state.executors.byId.get(event.executorId);
      if (executor) sendAhead(state, executor);
    }
    if (nowMs >= state.wakeAtMs) {
      runTimedChecks(state, pausedMs);
      advanceJobs(state);
      dispatch(state);
    }
    if (event.kind === 'wake' || state.wakeAtMs !== this.askedWakeAtMs) {
      this.askedWakeAtMs = state.wakeAtMs;
      // First, as carrying out another effect may lead to an event that asks anew.
      state.effects.unshift({ kind: 'wake', inMs: Math.max(0, state.wakeAtMs - nowMs) });
    }
    const { effects } = state;
    state.effects = [];
    return effects;
  }

  demand(): Demand {
    return demandOf(this.state);
  }

  runningStages(): StageProgress[] {
    return runningStages(this.state);
  }

  /** The latest ones, oldest first. */
  endedStages(): readonly StageProgress[] {
    return this.state.endedStages;
  }
}

function apply(state: State, event: SchedulerEvent): void {
  const { executors } = state;
  switch (event.kind) {
    case 'wake':
      return;
    case 'job-submitted':
      return submitJob(state, event.jobId, event.request);
    case 'job-cancelled': {
      const job = state.jobs.get(event.jobId);
      return job && endJob(state, job, event.reason);
    }
    case 'dataset-uncached':
      return state.cache.removeDataset(event.datasetId);
    case 'shuffle-dropped':
      return void state.outputs.byShuffleId.delete(event.shuffleId);
    case 'executor-launched':
      return expectExecutor(state, event.executorId);
    case 'executor-joined':
      state.unconnected.delete(event.executor.id);
      executors.byId.set(
        event.executor.id,
        new Executor(event.executor, state.config, state.nowMs),
      );
      return state.checkNow();
    case 'executor-spoke': {
      const executor = executors.byId.get(event.executorId);
      return executor && hear(state, executor, event.message);
    }
    case 'executor-disconnected': {
      const executor = executors.byId.get(event.executorId);
      return executor && disconnectExecutor(state, executor);
    }
    case 'executor-draining':
      executors.setDraining(event.executorId, event.draining);
      return state.checkNow();
    case 'executor-ended':
      return endExecutor(state, event.executorId, event.state, event.reason);
    case 'worker-removed':
      // Without a shuffle service, output goes with each executor and not with its host.
      if (state.config.shuffleService) loseOutputs(state, ({ host }) => host === event.host);
      return;
    case 'exclusions':
      executors.exclude(event.exclusions);
      state.announce({ type: 'exclusionsChanged', ...event.exclusions });
      return state.checkNow();
  }
}

function hear(state: State, executor: Executor, message: AttachRequest): void {
  const attemptOf = (taskId: number): Attempt | undefined => {
    const attempt = state.attempts.get(taskId);
    return attempt?.executor === executor ? attempt : undefined;
  };
  executor.lastHeardMs = state.nowMs;
  if (message.ready && !executor.ready) admit(state, executor);
  for (const [taskId, count] of Object.entries(message.heartbeat?.recordsReadByTask ?? {})) {
    const attempt = attemptOf(Number(taskId));
    if (attempt) attempt.recordsRead = count;
  }
  for (const change of message.cacheChanges) state.cache.update(executor, change);
  for (const question of message.questions) {
    const attempt = attemptOf(question.taskId);
    if (attempt) handleQuestion(state, attempt, question);
  }
  for (const chunk of message.resultChunks) {
    const attempt = attemptOf(chunk.taskId);
    if (attempt) handleResultChunk(state, attempt, chunk);
  }
  for (const report of message.reports) {
    const attempt = attemptOf(report.taskId);
    executor.lastReportMs = state.nowMs;
    if (attempt) handleReport(state, attempt, report);
  }
}

function admit(state: State, executor: Executor): void {
  const { id: executorId, host, workerId, cores } = executor.description;
  executor.ready = true;
  state.executors.classify(executor);
  state.tellMaster({ $case: 'executorReady', value: { executorId } });
  state.announce({ type: 'executorAdded', executorId, host, workerId, cores });
  if (executor.slotCount === 0) {
    state.warn(
      `No task fits ${executor.label}, which has fewer cores than spark.task.cpus. Set spark.executor.cores.`,
    );
  }
  state.checkNow();
}

/** Each check asks again for the time at which it next has something to do. */
function runTimedChecks(state: State, pausedMs: number): void {
  state.wakeAtMs = state.nowMs + state.config.reviveIntervalMs;
  checkSilence(state, pausedMs);
  for (const executor of state.executors.byId.values()) recallIfStalled(state, executor);
  const mayExclude = state.config.exclusion !== undefined || state.config.reportsFailures;
  for (const set of state.pools.runningSets()) {
    // An earlier check may have ended the stage.
    if (set.run) findStragglers(state, set, set.run);
    if (set.run?.barrier) checkBarrier(state, set, set.run.barrier);
    if (set.run && mayExclude) checkUnschedulable(state, set, set.run);
  }
}
