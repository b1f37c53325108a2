import type { TaskAnswer, TaskQuestion } from '../../proto/gen/hearth/v1/executor.js';
import type { FromThread } from './thread-messages.js';

/** A task thread's requests to its executor and, through that, to the driver. */
export class ThreadLink {
  private nextQuestionId = 0;
  private readonly waiting = new Map<number, (reply: unknown) => void>();

  constructor(readonly post: (message: FromThread) => void) {}

  ask(
    taskId: number,
    question: TaskQuestion['question'],
    signal: AbortSignal,
  ): Promise<TaskAnswer['answer']> {
    return this.request(signal, (questionId) => ({
      kind: 'question',
      question: { taskId, questionId, question },
    }));
  }

  readCache(
    datasetId: number,
    partition: number,
    signal: AbortSignal,
  ): Promise<Uint8Array[] | undefined> {
    return this.request(signal, (questionId) => ({
      kind: 'read-cache',
      questionId,
      datasetId,
      partition,
    }));
  }

  /** Gives the bytes, or why they cannot be had. */
  readParcel(parcelId: string, signal: AbortSignal): Promise<Uint8Array | string> {
    return this.request(signal, (questionId) => ({ kind: 'read-parcel', questionId, parcelId }));
  }

  /** Gives what went wrong, if anything did. */
  installParcel(parcelId: string, signal: AbortSignal): Promise<string | undefined> {
    return this.request(signal, (questionId) => ({ kind: 'install-parcel', questionId, parcelId }));
  }

  replied(questionId: number, reply: unknown): void {
    this.waiting.get(questionId)?.(reply);
  }

  private async request<T>(signal: AbortSignal, message: (id: number) => FromThread): Promise<T> {
    signal.throwIfAborted();
    const questionId = this.nextQuestionId++;
    const abandon = (): void => this.replied(questionId, undefined);
    signal.addEventListener('abort', abandon);
    const reply = await new Promise((resolve) => {
      this.waiting.set(questionId, resolve);
      this.post(message(questionId));
    });
    this.waiting.delete(questionId);
    signal.removeEventListener('abort', abandon);
    signal.throwIfAborted();
    return reply as T;
  }
}
