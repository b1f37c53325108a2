import { messageOf } from '../../common/errors.js';
import { plural } from '../../common/format.js';
import type { Logger } from '../../common/log.js';
import { HistoryRecord } from '../../proto/gen/hearth/v1/history_store.js';
import { entryOf } from './entry.js';

interface Waiting {
  id: string;
  bytes: Uint8Array;
}

export const MAX_WAITING_BYTES = 32 * 1024 * 1024;
/** What a waiting record costs beside its own bytes. */
const OVERHEAD_BYTES = 2048;
const RETRY_MS = 2000;

/** The records that have yet to reach the disk. Past its limit, it drops new ones and counts them. */
export class RecordQueue {
  dropped = 0;
  /** Why the last write failed, until one succeeds. */
  failure: string | undefined;
  private readonly waiting = new Set<Waiting>();
  private readonly refused: Waiting[] = [];
  private waitingBytes = 0;
  private isDropping = false;
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly write: (record: Uint8Array) => Promise<void>,
    private readonly log: Logger,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  has(id: string): boolean {
    for (const each of this.waiting) if (each.id === id) return true;
    return false;
  }

  add(record: HistoryRecord): void {
    const item = { id: entryOf(record.work!).id, bytes: HistoryRecord.encode(record).finish() };
    if (this.waitingBytes + costOf(item) > MAX_WAITING_BYTES) return this.drop();
    this.isDropping = false;
    this.waiting.add(item);
    this.waitingBytes += costOf(item);
    void this.send(item);
  }

  /** What an answer from the disk lacks. */
  problems(): string[] {
    const { failure, dropped, size } = this;
    return [
      failure &&
        size > 0 &&
        `${plural(size, 'record')} of ended work cannot be written yet. ${failure}`,
      dropped > 0 &&
        `This master has dropped ${plural(dropped, 'record')} of ended work, as the history's disk did not keep up.`,
    ].filter((problem) => typeof problem === 'string');
  }

  close(): void {
    clearTimeout(this.retryTimer);
    if (this.size > 0) this.log.warn(`${plural(this.size, 'record')} did not reach the history`);
  }

  private drop(): void {
    this.dropped++;
    if (!this.isDropping)
      this.log.error("dropping records, as the history's disk does not keep up");
    this.isDropping = true;
  }

  private async send(item: Waiting): Promise<boolean> {
    try {
      await this.write(item.bytes);
    } catch (error) {
      if (!this.failure) this.log.error(`cannot write the history; trying on. ${messageOf(error)}`);
      this.failure = messageOf(error);
      this.refused.push(item);
      this.retryTimer ??= setTimeout(() => void this.retry(), RETRY_MS).unref();
      return false;
    }
    this.waiting.delete(item);
    this.waitingBytes -= costOf(item);
    if (this.failure && this.refused.length === 0) {
      this.log.info('writing the history again');
      this.failure = undefined;
    }
    return true;
  }

  /** One at a time, so that a disk which is still full costs one attempt. */
  private async retry(): Promise<void> {
    while (this.refused.length > 0 && (await this.send(this.refused.shift()!)));
    this.retryTimer =
      this.refused.length > 0 ? setTimeout(() => void this.retry(), RETRY_MS).unref() : undefined;
  }
}

function costOf({ bytes }: Waiting): number {
  return bytes.length + OVERHEAD_BYTES;
}
