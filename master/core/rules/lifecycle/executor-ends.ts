import type { ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import { noteExecutorEnd } from '../../state/ledger.js';
import type { Executor } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { announce } from './executors.js';
import { endIfCrashLooping, noteEnd } from './launch-health.js';

export function endExecutor(
  state: State,
  executor: Executor,
  outcome: ExecutorState,
  message: string,
): void {
  const { application, info } = executor;
  Object.assign(info, { state: outcome, message, endedAtMs: state.clock.nowMs });
  noteEnd(state, executor);
  noteExecutorEnd(state, executor);
  state.executors.remove(executor);
  announce(state, executor);
  endIfCrashLooping(state, application);
}
