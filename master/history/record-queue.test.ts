import { afterEach, expect, test, vi } from 'vitest';
import { HistoryRecord } from '../../proto/gen/hearth/v1/history_store.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { MAX_WAITING_BYTES, RecordQueue } from './record-queue.js';
import { applicationRecord } from './testing/records.js';

const record = (name = '') => HistoryRecord.decode(applicationRecord('app', 60_000, { name }));

afterEach(() => void vi.useRealTimers());

test('behind a disk that hangs, it holds a bounded amount and counts the rest', () => {
  const queue = new RecordQueue(() => new Promise(() => {}), silentLogger);
  const large = record('x'.repeat(MAX_WAITING_BYTES / 8));
  for (let count = 0; count < 10; count++) queue.add(large);
  expect([queue.size, queue.dropped]).toEqual([7, 3]);
  expect(queue.problems()).toEqual([expect.stringContaining('dropped 3 records')]);
});

test('what a full disk refuses is reported, and written once there is room', async () => {
  vi.useFakeTimers();
  let [isFull, written] = [true, 0];
  const queue = new RecordQueue(async () => {
    if (isFull) throw new Error('ENOSPC');
    written++;
  }, silentLogger);
  queue.add(record());
  queue.add(record());
  await vi.advanceTimersByTimeAsync(10_000);
  expect(queue.problems()).toEqual([expect.stringMatching(/^2 records .* ENOSPC/)]);
  isFull = false;
  await vi.advanceTimersByTimeAsync(10_000);
  expect([written, queue.size, queue.failure, queue.problems()]).toEqual([2, 0, undefined, []]);
});
