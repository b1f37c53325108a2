import type { ExecutorEnding } from '../../../common/event-log/events.js';
import { formatDuration } from '../../../common/format.js';
import { retire } from './attempts.js';
import { loseOutputs } from './jobs.js';
import { blame, retry } from './outcomes.js';
import type { State } from './state.js';
import type { Executor } from './task-set.js';

/** A new executor gets at least this long to connect, however short the heartbeat timeout. */
const MIN_START_UP_MS = 30_000;

export function expectExecutor(state: State, id: number): void {
  if (state.executors.byId.has(id) || state.unconnected.has(id)) return;
  const deadlineMs = state.nowMs + Math.max(state.config.executorTimeoutMs, MIN_START_UP_MS);
  state.unconnected.set(id, { deadlineMs });
  state.wakeAt(deadlineMs);
}

/**
 * Its tasks go elsewhere at once. Whether they are to blame is settled when the master says why it
 * ended, which is usually a moment after the connection drops.
 */
export function disconnectExecutor(state: State, executor: Executor): void {
  const { id } = executor;
  state.executors.remove(executor);
  state.cache.removeExecutor(executor);
  state.effects.push({ kind: 'disconnect', executorId: id });
  if (!state.config.shuffleService) loseOutputs(state, (writer) => writer.id === id);

  const interrupted = [...executor.running].filter(({ abandoned }) => !abandoned);
  const attempts = [...executor.queued, ...executor.running];
  for (const attempt of attempts) retire(state, attempt, { outcome: 'executor-lost' });
  for (const attempt of attempts) {
    attempt.set.lostExecutor = true;
    if (!attempt.abandoned) retry(state, attempt, `Lost ${executor.label}.`);
  }
  const deadlineMs = state.nowMs + state.config.executorTimeoutMs;
  state.unconnected.set(id, { deadlineMs, departure: { executor, interrupted } });
  state.checkNow();
}

export function endExecutor(state: State, id: number, how: ExecutorEnding, reason: string): void {
  const connected = state.executors.byId.get(id);
  if (connected) disconnectExecutor(state, connected);
  const departure = state.unconnected.get(id)?.departure;
  state.unconnected.delete(id);
  if (!departure?.executor.ready) return;
  state.announce({ type: 'executorRemoved', executorId: id, state: how, reason });

  const endedByItself =
    (how === 'EXITED' || how === 'FAILED') && !state.executors.drainedIds.has(id);
  const { executor, interrupted } = departure;
  if (endedByItself || interrupted.length > 0) state.warn(`Lost ${executor.label}: ${reason}`);
  if (!endedByItself) return;
  const error = { message: `Its executor was lost: ${reason}`, stack: '', permanent: false };
  for (const attempt of interrupted) blame(state, attempt, error);
}

/** Has the master kill the executor; its target is untouched, so another takes its place. */
export function replaceExecutor(
  state: State,
  { id }: { id: number },
  reason: string,
  how: ExecutorEnding = 'KILLED',
): void {
  state.tellMaster({ $case: 'killExecutors', value: { executorIds: [id], reason } });
  endExecutor(state, id, how, reason);
}

/** `pausedMs` is time in which the driver itself could not listen, and counts against no one. */
export function checkSilence(state: State, pausedMs: number): void {
  const timeoutMs = state.config.executorTimeoutMs;
  for (const [id, awaited] of state.unconnected) {
    awaited.deadlineMs += pausedMs;
    if (state.reached(awaited.deadlineMs))
      replaceExecutor(state, { id }, 'it is not connected to its driver', 'LOST');
  }
  for (const executor of state.executors.byId.values()) {
    executor.lastHeardMs = Math.min(state.nowMs, executor.lastHeardMs + pausedMs);
    if (!state.reached(executor.lastHeardMs + timeoutMs)) continue;
    const reason = `it was silent for ${formatDuration(timeoutMs)} (spark.network.timeout)`;
    replaceExecutor(state, executor, reason, 'FAILED');
  }
}
