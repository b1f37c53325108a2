import type { TaskFacts, TaskOutcome } from '../../../common/event-log/events.js';
import type { TaskAnswer, TaskMetrics } from '../../../proto/gen/hearth/v1/executor.js';
import type { State } from './state.js';
import type { Attempt, Placement, TaskSet } from './task-set.js';

const NONE: never[] = [];

/** Starts an attempt in a free slot of the executor, or else at the end of its queue. */
export function launch(
  state: State,
  set: TaskSet,
  { task, executor, locality }: Placement,
  barrierHosts: string[] = NONE,
): void {
  const run = set.run!;
  const attempt: Attempt = {
    id: state.nextTaskId++,
    set,
    run,
    task,
    number: task.launches++,
    executor,
    locality,
    speculative: task.live.length > 0,
    slot: state.executors.takeSlot(executor),
    startedAtMs: state.nowMs,
    recordsRead: 0,
    abandoned: false,
    recalled: false,
    copied: false,
  };
  run.pending.remove(task);
  task.live.push(attempt);
  set.live.add(attempt);
  set.pool.liveCount++;
  state.attempts.set(attempt.id, attempt);
  (attempt.slot ? executor.running : executor.queued).add(attempt);
  executor.startedTasks++;
  state.effects.push({
    kind: 'launch',
    executorId: executor.id,
    stage: set.stage,
    launch: {
      taskId: attempt.id,
      stageId: set.stage.id,
      partition: task.partition,
      attempt: attempt.number,
      resources: attempt.slot ?? NONE,
      barrierHosts,
    },
  });
  if (state.config.taskEvents) state.announce({ type: 'taskStart', ...factsOf(attempt) });
}

/** Kills an attempt whose outcome no longer matters. */
export function abandon(state: State, attempt: Attempt, reason: string): void {
  detach(attempt);
  attempt.abandoned = true;
  const kill = { taskId: attempt.id, reason, onlyIfWaiting: false };
  state.effects.push({ kind: 'kill', executorId: attempt.executor.id, kill });
}

/** The attempt is over: its slot goes to the next in its executor's queue, or becomes free. */
export function retire(
  state: State,
  attempt: Attempt,
  ending: { outcome: TaskOutcome; reason?: string; metrics?: TaskMetrics },
): void {
  const { executor, slot } = attempt;
  if (!attempt.abandoned) detach(attempt);
  state.attempts.delete(attempt.id);
  if (state.config.taskEvents) state.announce({ type: 'taskEnd', ...factsOf(attempt), ...ending });
  (slot ? executor.running : executor.queued).delete(attempt);
  if (!slot) return;
  const [next] = executor.queued;
  if (!next) return state.executors.returnSlot(executor, slot);
  executor.queued.delete(next);
  executor.running.add(next);
  next.slot = slot;
  next.startedAtMs = state.nowMs;
}

export function answer(
  state: State,
  { id, executor }: Attempt,
  questionId: number,
  reply: TaskAnswer['answer'],
): void {
  state.effects.push({
    kind: 'answer',
    executorId: executor.id,
    answer: { taskId: id, questionId, answer: reply },
  });
}

function detach(attempt: Attempt): void {
  const { set, task } = attempt;
  task.live.splice(task.live.indexOf(attempt), 1);
  if (task.committer === attempt) task.committer = undefined;
  set.live.delete(attempt);
  set.pool.liveCount--;
  if (attempt.copied) set.run?.stragglers.delete(attempt);
}

function factsOf(attempt: Attempt): TaskFacts {
  return {
    taskId: attempt.id,
    stageId: attempt.set.stage.id,
    partition: attempt.task.partition,
    attempt: attempt.number,
    executorId: attempt.executor.id,
    host: attempt.executor.host,
    locality: attempt.locality,
    speculative: attempt.speculative,
  };
}
