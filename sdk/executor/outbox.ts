import { AttachRequest, type TaskReport } from '../../proto/gen/hearth/v1/executor.js';
import { asBuffer } from '../shuffle/frames.js';

const MAX_BATCH_BYTES = 4 * 1024 * 1024;
const REPORT_BYTES = 100;

/** Gathers all that one turn of the event loop has for the driver into one message. */
export class Outbox {
  private batch?: AttachRequest;
  private batchBytes = 0;

  constructor(private readonly send: (message: AttachRequest) => void) {}

  /** The message that goes out next, to add to. */
  get next(): AttachRequest {
    if (!this.batch) {
      this.batch = AttachRequest.create();
      setImmediate(() => this.flush());
    }
    return this.batch;
  }

  report(report: TaskReport): void {
    const { taskId, outcome } = report;
    if (outcome?.$case === 'result') {
      let rest = asBuffer(outcome.value);
      for (; rest.length > MAX_BATCH_BYTES; rest = rest.subarray(MAX_BATCH_BYTES)) {
        this.next.resultChunks.push({ taskId, data: rest.subarray(0, MAX_BATCH_BYTES) });
        this.flush();
      }
      outcome.value = rest;
    }
    this.next.reports.push(report);
    this.batchBytes +=
      REPORT_BYTES * (1 + report.counterChanges.length + report.warnings.length) +
      payloadBytes(report);
    if (this.batchBytes >= MAX_BATCH_BYTES) this.flush();
  }

  private flush(): void {
    const { batch } = this;
    this.batch = undefined;
    this.batchBytes = 0;
    if (batch) this.send(batch);
  }
}

function payloadBytes({ outcome }: TaskReport): number {
  if (outcome?.$case === 'result') return outcome.value.length;
  if (outcome?.$case === 'error') return outcome.value.message.length + outcome.value.stack.length;
  if (outcome?.$case !== 'mapOutput') return 0;
  return outcome.value.sizesBytes.length * Float64Array.BYTES_PER_ELEMENT;
}
