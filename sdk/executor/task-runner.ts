import { Settings } from '../../common/config/settings.js';
import type { TaskReport } from '../../proto/gen/hearth/v1/executor.js';
import type { Shuffle } from '../plan/plan-node.js';
import { CodeLoader } from './code/code-loader.js';
import { compute } from './pipeline.js';
import { produceResult } from './result-sinks.js';
import type { RunningTask } from './running-task.js';
import { ShuffleIo } from './shuffle-io.js';
import { writeShuffle } from './shuffle-output.js';
import { CommitDeniedError, describeError } from './task-errors.js';
import { lineNumberOf } from './text-input.js';
import { exactCopy, type ThreadSetup } from './thread-messages.js';

type Outcome = TaskReport['outcome'];

/** Runs one thread's tasks, one at a time. */
export class TaskRunner {
  private readonly loader: CodeLoader;
  private readonly io: ShuffleIo;
  private readonly maxResultBytes: number;

  constructor(setup: ThreadSetup) {
    const settings = new Settings(setup.settings);
    this.loader = new CodeLoader(setup);
    this.io = new ShuffleIo(setup, settings);
    this.maxResultBytes = settings.get('spark.driver.maxResultSize');
  }

  async run(task: RunningTask): Promise<TaskReport> {
    const startMs = performance.now();
    let outcome: Outcome;
    this.loader.taskStarted(task);
    try {
      outcome = await this.produce(task);
      task.throwIfIncomplete();
    } catch (error) {
      outcome = await failureOf(error, task);
    }
    await task.cleanUp();
    this.loader.taskEnded(outcome?.$case === 'result' || outcome?.$case === 'mapOutput');
    const { launch, metrics, warnings, tallies } = task;
    metrics.runMs = performance.now() - startMs;
    return { taskId: launch.taskId, metrics, outcome, warnings, counterChanges: tallies.finish() };
  }

  private async produce(task: RunningTask): Promise<Outcome> {
    const { sink, segments } = task.spec;
    const { batches, shuffle } = await compute(task, this.io, this.loader);
    if (sink.kind !== 'shuffle') {
      const result = await produceResult(batches, sink, task, this.maxResultBytes);
      return { $case: 'result', value: exactCopy(result) as Buffer };
    }
    const step = `${shuffle!.id}-map`;
    const value = await task.tallies.during(step, segments.at(-1)!.code.counterIds, () =>
      writeShuffle(batches, shuffle!.operation as Shuffle, sink, task, this.io),
    );
    return { $case: 'mapOutput', value };
  }
}

async function failureOf(thrown: unknown, task: RunningTask): Promise<Outcome> {
  if (task.killed) return { $case: 'killed', value: '' };
  if (task.blockError) return { $case: 'fetchFailure', value: task.blockError.failure };
  if (thrown instanceof CommitDeniedError) return { $case: 'commitDenied', value: true };
  const value = describeError(task.refusal ?? thrown);
  const blame = task.refusal ? undefined : task.lines.blameFor(thrown);
  if (blame) {
    const { split, index } = blame.line;
    const place = `${split.path}:${await lineNumberOf(split, index)}`;
    value.message += blame.isExact ? ` (in the line ${place})` : ` (after reading ${place})`;
  }
  return { $case: 'error', value };
}
