import type { TaskOutcome } from '../../../common/event-log/events.js';
import { formatBytes, plural } from '../../../common/format.js';
import type {
  BlockFailure,
  ResultChunk,
  TaskError,
  TaskReport,
} from '../../../proto/gen/hearth/v1/executor.js';
import { abandon, retire } from './attempts.js';
import { endReaders, loseOutputs } from './jobs.js';
import { noteRunTime } from './send-ahead.js';
import { completeStage, countRunFailure, endRun, failStage, requeue } from './stages.js';
import type { State } from './state.js';
import type { Attempt } from './task-set.js';

type Outcome = NonNullable<TaskReport['outcome']>;

const OUTCOMES: Record<Outcome['$case'], TaskOutcome> = {
  result: 'succeeded',
  mapOutput: 'succeeded',
  error: 'failed',
  fetchFailure: 'fetch-failed',
  killed: 'killed',
  commitDenied: 'commit-denied',
};
const NO_OUTCOME: Outcome = {
  $case: 'error',
  value: { message: 'The executor reported no outcome.', stack: '', permanent: false },
};

export function handleReport(state: State, attempt: Attempt, report: TaskReport): void {
  const { outcome = NO_OUTCOME, metrics } = report;
  retire(state, attempt, { outcome: OUTCOMES[outcome.$case], reason: reasonOf(outcome), metrics });
  for (const { subject, message } of report.warnings) state.warnOnce(subject, message);
  if (attempt.abandoned) return;
  const { set, task, executor } = attempt;
  switch (outcome.$case) {
    case 'result': {
      const chunks = attempt.resultChunks;
      task.result = chunks ? Buffer.concat([...chunks, outcome.value]) : outcome.value;
      set.resultBytes += task.result.length;
      if (resultsFit(state, attempt, 0)) succeed(state, attempt, report);
      return;
    }
    case 'mapOutput':
      set.shuffle!.add(task.partition, {
        taskId: attempt.id,
        writer: executor.description,
        sizesBytes: outcome.value.sizesBytes,
      });
      if (set.shuffle!.noteChecksum(task.partition, outcome.value.checksum))
        return endReaders(state, set);
      return succeed(state, attempt, report);
    case 'error':
      blame(state, attempt, outcome.value);
      return retry(state, attempt, outcome.value.message);
    case 'fetchFailure':
      handleFetchFailure(state, attempt, outcome.value);
      return retry(state, attempt, outcome.value.message);
    default:
      return retry(state, attempt, 'A task was killed.');
  }
}

export function handleResultChunk(state: State, attempt: Attempt, { data }: ResultChunk): void {
  if (attempt.abandoned) return;
  const chunks = (attempt.resultChunks ??= []);
  chunks.push(data);
  const partialBytes = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  resultsFit(state, attempt, partialBytes);
}

/** Counts a failure that is the task's own, and fails its jobs if that was one too many. */
export function blame(state: State, attempt: Attempt, error: TaskError): void {
  const { set, task, executor, run } = attempt;
  if (set.closed || task.done) return;
  const subject = `Task ${task.partition} of ${set.label}`;
  const detail = error.stack ? `${error.message}\n${error.stack}` : error.message;
  run.progress.failedTasks++;
  set.lastFailure = detail;
  if (error.permanent) return failStage(state, set, `${subject} failed: ${detail}`);
  if (run.barrier) return countRunFailure(state, set, run, detail);

  set.exclusions.record(task, executor);
  if (state.config.exclusion) state.checkNow();
  if (++task.failures < state.config.maxTaskFailures) {
    state.warn(`${subject} failed on ${executor.label} and will be retried: ${error.message}`);
  } else {
    const times = plural(task.failures, 'time');
    failStage(state, set, `${subject} failed ${times}, last on ${executor.label}: ${detail}`);
  }
}

/** Arranges another attempt after one that did not succeed, whoever was at fault. */
export function retry(state: State, { set, task, run }: Attempt, cause: string): void {
  if (!run.barrier) requeue(set, task);
  else if (run === set.run) endRun(state, set, cause);
}

function succeed(state: State, attempt: Attempt, report: TaskReport): void {
  const { set, task } = attempt;
  const { metrics, counterChanges: changes } = report;
  if (changes.length > 0)
    state.effects.push({ kind: 'counted', partition: task.partition, changes });
  task.done = true;
  task.failures = 0;
  while (task.live[0]) abandon(state, task.live[0], 'another attempt succeeded');
  (set.run ?? attempt.run).progress.succeededTasks++;
  if (metrics) noteRunTime(set, metrics.runMs);
  set.times?.add(state.nowMs - attempt.startedAtMs, metrics?.recordsRead ?? 0);
  if (attempt.run.barrier?.arrivals.size) state.checkNow();
  // Output that was lost earlier in this step is not among the unfinished tasks yet.
  if (--set.unfinishedCount === 0 && !set.shuffle?.missingCount) completeStage(state, set);
}

function resultsFit(state: State, { set }: Attempt, partialBytes: number): boolean {
  const limitBytes = state.config.maxResultBytes;
  if (set.resultBytes + partialBytes <= limitBytes) return true;
  const failure = `The results of ${set.label} are over ${formatBytes(limitBytes)}. Save them to files, or raise spark.driver.maxResultSize.`;
  failStage(state, set, failure);
  return false;
}

function handleFetchFailure(state: State, { set, run }: Attempt, failure: BlockFailure): void {
  const { config, executors, outputs } = state;
  const output = outputs.byShuffleId.get(failure.shuffleId)?.outputs[failure.mapPartition];
  // Otherwise the loss is already known, and the output may even have been made again.
  if (output?.taskId !== failure.mapTaskId || failure.executorId === '') return;
  const { id, host } = output.writer;
  const wholeHost = config.shuffleService && config.fetchFailureLosesHost;
  loseOutputs(state, (writer) => writer.id === id || (wholeHost && writer.host === host));
  if (config.reportsFailures) {
    const value = { executorId: id, host, throughShuffleService: config.shuffleService };
    state.tellMaster({ $case: 'fetchFailure', value });
  }

  const cause = `Could not fetch the map output of executor ${id} on ${host}: ${failure.message}`;
  state.warn(cause);
  run.progress.failedTasks++;
  if (!(config.ignoreDrainedFetchFailures && executors.drainedIds.has(id)))
    countRunFailure(state, set, run, cause);
  endRun(state, set, cause);
}

function reasonOf(outcome: Outcome): string | undefined {
  if (outcome.$case === 'killed') return outcome.value;
  return outcome.$case === 'error' || outcome.$case === 'fetchFailure'
    ? outcome.value.message
    : undefined;
}
