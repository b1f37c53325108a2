import { ExecutorState } from '../../../proto/gen/hearth/v1/application.js';
import { type ChildReport, ChildState, ProblemKind } from '../../../proto/gen/hearth/v1/child.js';
import { endExecutor } from '../rules/lifecycle/executor-ends.js';
import { announce } from '../rules/lifecycle/executors.js';
import { awaitProof, noteExit } from '../rules/lifecycle/launch-health.js';
import { growAfter } from '../rules/lifecycle/memory-growth.js';
import { clearStrikes, excludeWorker } from '../rules/lifecycle/worker-exclusion.js';
import type { Executor } from '../state/model.js';
import type { State } from '../state/state.js';
import { describeExit, hasEnded } from './reports.js';

export function onExecutorReport(state: State, executor: Executor, report: ChildReport): void {
  const { application, info, worker } = executor;
  const { problem } = report;
  const broken = problem?.kind === ProblemKind.WORKER_BROKEN;
  // A problem without a kind explains only this exit, so it is not kept for the next launch.
  const lasts = problem !== undefined && problem.kind !== ProblemKind.UNSPECIFIED;
  if (lasts && !broken && !executor.killReason) application.health.problem = problem;
  if (!hasEnded(report)) return onLiveReport(state, executor, report);

  info.exitCode = report.exitCode;
  if (report.totals) info.totals = report.totals;
  if (report.outOfMemory) {
    onOutOfMemory(state, executor, report);
  } else if (executor.killReason || report.state === ChildState.KILLED) {
    endExecutor(state, executor, ExecutorState.KILLED, executor.killReason || 'It was killed.');
  } else if (report.state === ChildState.LOST) {
    endExecutor(state, executor, ExecutorState.LOST, `The worker ${worker.id} stopped.`);
  } else if (broken) {
    excludeWorker(state, worker, problem.message);
    endExecutor(state, executor, ExecutorState.FAILED, problem.message);
  } else {
    const message = describeExit(report);
    if (executor.counted) noteExit(state, executor, report, message);
    const exited = report.state === ChildState.EXITED;
    endExecutor(state, executor, exited ? ExecutorState.EXITED : ExecutorState.FAILED, message);
  }
}

/** This is the reason even if it was told to end meanwhile, as when its task failed the job. */
function onOutOfMemory(state: State, executor: Executor, report: ChildReport): void {
  const { application, info } = executor;
  info.outOfMemory = report.outOfMemory;
  const next = application.endedAtMs ? '' : growAfter(state, executor, report.outOfMemory!);
  const message = describeExit({
    ...report,
    problem: {
      kind: ProblemKind.UNSPECIFIED,
      message: `${report.problem?.message ?? ''} ${next}`.trim(),
    },
  });
  if (executor.counted) noteExit(state, executor, report, message);
  endExecutor(state, executor, ExecutorState.EXITED, message);
}

function onLiveReport(state: State, executor: Executor, report: ChildReport): void {
  if (report.state !== ChildState.RUNNING) return;
  const { info } = executor;
  info.pid = report.pid;
  awaitProof(state, executor, report.problem !== undefined);
  if (info.state !== ExecutorState.LAUNCHING) return;
  info.state = ExecutorState.RUNNING;
  clearStrikes(state, executor.worker);
  state.counters.executorsStarted++;
  announce(state, executor);
}
