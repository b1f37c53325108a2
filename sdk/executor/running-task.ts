import { setImmediate as nextTurn } from 'node:timers/promises';
import { UserError } from '../../common/errors.js';
import type {
  TaskAnswer,
  TaskLaunch,
  TaskQuestion,
  TaskWarning,
} from '../../proto/gen/hearth/v1/executor.js';
import { TaskMetrics } from '../../proto/gen/hearth/v1/executor.js';
import type { ParcelRef, StageSpec } from '../plan/stage-spec.js';
import type { TaskContext } from '../plan/task-context.js';
import { BlockError } from '../shuffle/block-reader.js';
import { Tallies } from './code/task-counters.js';
import { LineOrigins } from './line-origins.js';
import type { ThreadLink } from './thread-link.js';
import type { ThreadSetup } from './thread-messages.js';
import type { TicketBoard } from './ticket-board.js';

type Answer = NonNullable<TaskAnswer['answer']>;
type AnswerOf<K> = Extract<Answer, { $case: K }>['value'];

export interface ThreadParts {
  readonly setup: ThreadSetup;
  readonly board: TicketBoard;
  readonly link: ThreadLink;
}

/** Native buffers are freed, and kills are heard of, only when the event loop turns. */
const TURN_EVERY_MS = 10;

/** One attempt at one partition. */
export class RunningTask {
  readonly metrics = TaskMetrics.create();
  /** Kept, so that code which catches it cannot pass a part of the input off as the whole. */
  blockError?: BlockError;
  /** Likewise kept: the task used something of the driver's that it has no copy of. */
  refusal?: Error;
  readonly warnings: TaskWarning[] = [];
  readonly tallies = new Tallies();
  readonly lines = new LineOrigins();
  private controller?: AbortController;
  private readonly cleanUps: (() => unknown)[] = [];
  private lastTurnMs = performance.now();

  constructor(
    readonly launch: TaskLaunch,
    readonly spec: StageSpec,
    private readonly ticket: number,
    readonly thread: ThreadParts,
  ) {}

  get killed(): boolean {
    return this.thread.board.isKilled(this.ticket);
  }

  /** Made on demand, as it costs more than the rest of an empty task. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.killed) this.abort();
    return this.controller.signal;
  }

  abort(): void {
    this.controller?.abort(killedError());
  }

  throwIfKilled(): void {
    if (this.killed) throw killedError();
  }

  /** The user's code may have swallowed the error, and gone on without some of what it needed. */
  throwIfIncomplete(): void {
    const error = this.blockError ?? this.refusal;
    if (error) throw error;
    this.throwIfKilled();
  }

  warn(subject: string, message: string): void {
    this.warnings.push({ subject, message });
  }

  async readParcel({ id, bytes }: ParcelRef): Promise<Uint8Array> {
    const reply = bytes ?? (await this.thread.link.readParcel(id, this.signal));
    if (typeof reply !== 'string') return reply;
    throw new UserError(`Cannot get the task's values from the driver: ${reply}`);
  }

  /** Passes batches on, stopping if the task is killed and letting the event loop turn. */
  async *paced(batches: Iterable<unknown[]> | AsyncIterable<unknown[]>): AsyncGenerator<unknown[]> {
    for await (const batch of batches) {
      if (performance.now() - this.lastTurnMs > TURN_EVERY_MS) {
        await nextTurn();
        this.lastTurnMs = performance.now();
      }
      this.throwIfKilled();
      yield batch;
    }
  }

  async ask<K extends Answer['$case']>(
    question: TaskQuestion['question'],
    expected: K,
  ): Promise<AnswerOf<K>> {
    const answer = await this.thread.link.ask(this.launch.taskId, question, this.signal);
    if (answer?.$case === expected) return answer.value as AnswerOf<K>;
    if (answer?.$case === 'missingOutput') throw new BlockError(answer.value);
    throw new UserError(answer?.$case === 'error' ? answer.value : 'The driver gave no answer.');
  }

  /** Runs when the task ends, however it does. */
  defer(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  async cleanUp(): Promise<void> {
    for (const cleanUp of this.cleanUps.reverse()) await cleanUp();
  }

  context(): TaskContext {
    const { stageId, partition, attempt, resources, barrierHosts } = this.launch;
    const { executorId, host } = this.thread.setup;
    const signal = (): AbortSignal => this.signal;
    return {
      stageId,
      partition,
      attempt,
      executorId,
      host,
      barrierHosts,
      resources: Object.fromEntries(resources.map(({ name, addresses }) => [name, addresses])),
      get signal() {
        return signal();
      },
      barrier: (message = '') => this.barrier(message),
    };
  }

  private async barrier(message: string): Promise<string[]> {
    if (!this.spec.barrier) {
      throw new UserError('task.barrier() needs mapPartitions(fn, { barrier: true }).');
    }
    return (await this.ask({ $case: 'barrier', value: String(message) }, 'barrier')).messages;
  }
}

function killedError(): Error {
  return new DOMException('The task was killed.', 'AbortError');
}
