import type { SpeculationConfig } from './config.js';
import type { State } from './state.js';
import type { Attempt, Executor, Placement, StageRun, TaskSet } from './task-set.js';

/** Marks the attempts that deserve a copy. Each gets at most one. */
export function findStragglers(state: State, set: TaskSet, run: StageRun): void {
  const config = state.config.speculation;
  if (!config || run.barrier) return;
  state.wakeAt(state.nowMs + config.intervalMs);
  const isSlow = slownessTest(config, set);
  if (!isSlow) return;
  for (const attempt of set.live) {
    const { task } = attempt;
    if (!attempt.slot || attempt.copied || task.live.length > 1 || task.committer) continue;
    if (!isSlow(attempt, state.nowMs - attempt.startedAtMs)) continue;
    attempt.copied = true;
    run.stragglers.add(attempt);
  }
}

function slownessTest(
  { quantile, multiplier, minRuntimeMs, smallStage, efficiency }: SpeculationConfig,
  { tasks, unfinishedCount, times }: TaskSet,
): ((attempt: Attempt, runMs: number) => boolean) | undefined {
  if (tasks.size - unfinishedCount < Math.max(1, Math.floor(quantile * tasks.size))) {
    if (!smallStage || tasks.size > smallStage.maxTasks) return undefined;
    return (_, runMs) => runMs > smallStage.thresholdMs;
  }
  const { medianMs, recordsPerMs } = times!;
  const thresholdMs = Math.max(multiplier * medianMs, minRuntimeMs);
  return ({ recordsRead }, runMs) => {
    if (runMs <= thresholdMs) return false;
    if (!efficiency || recordsPerMs === 0) return true;
    // One that reads as fast as the others just has more to read, and so would its copy.
    return (
      runMs > efficiency.longRunFactor * thresholdMs ||
      recordsRead / runMs < efficiency.rateMultiplier * recordsPerMs
    );
  };
}

/** A slot on another host; or on another executor, if the application has only the one host. */
export function placeCopy(state: State, set: TaskSet, run: StageRun): Placement | undefined {
  const { free, usable } = state.executors;
  for (const straggler of run.stragglers) {
    const { task, executor: slow } = straggler;
    const isElsewhere = ({ host }: Executor): boolean => host !== slow.host;
    const hasOneHost = ![...usable].some(isElsewhere);
    for (const executor of free) {
      if (!(hasOneHost ? executor !== slow : isElsewhere(executor))) continue;
      if (set.exclusions.bars(task, executor)) continue;
      run.stragglers.delete(straggler);
      return { task, executor, locality: 'any' };
    }
  }
  return undefined;
}
