import type { TaskAnswer, TaskQuestion } from '../../../proto/gen/hearth/v1/executor.js';
import { answer } from './attempts.js';
import { arrive } from './barrier.js';
import type { State } from './state.js';
import type { Attempt } from './task-set.js';

export function handleQuestion(state: State, attempt: Attempt, asked: TaskQuestion): void {
  const { questionId, question } = asked;
  switch (question?.$case) {
    case 'commit':
      return answer(state, attempt, questionId, {
        $case: 'commitAllowed',
        value: claimCommit(attempt),
      });
    case 'locateShuffleId':
      return answer(state, attempt, questionId, locate(state, attempt, question.value));
    case 'barrier':
      if (!attempt.abandoned) arrive(state, attempt, questionId, question.value);
  }
}

/** The first to ask may commit. The right passes on only if that attempt ends without success. */
function claimCommit(attempt: Attempt): boolean {
  if (attempt.abandoned) return false;
  attempt.task.committer ??= attempt;
  if (attempt.run.barrier) attempt.run.barrier.committed = true;
  return attempt.task.committer === attempt;
}

function locate(state: State, attempt: Attempt, shuffleId: number): TaskAnswer['answer'] {
  const shuffle = state.outputs.byShuffleId.get(shuffleId);
  if (!shuffle) return { $case: 'error', value: `The driver knows no shuffle ${shuffleId}.` };
  if (shuffle.missingCount === 0) {
    shuffle.isRead ||= !attempt.abandoned;
    return { $case: 'blocks', value: { sources: shuffle.locate(attempt.task.partition) } };
  }
  const mapPartition = shuffle.outputs.indexOf(undefined);
  const message = `The output of map task ${mapPartition} of shuffle ${shuffleId} was lost.`;
  return {
    $case: 'missingOutput',
    value: { shuffleId, mapPartition, mapTaskId: 0, executorId: '', message },
  };
}
