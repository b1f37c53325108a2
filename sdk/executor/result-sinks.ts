import { closeSync, openSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import type { OutputPlaces } from '../plan/output-folder.js';
import type { ResultSink } from '../plan/stage-spec.js';
import { writeAll, writingIn } from '../shuffle/file-ranges.js';
import { asPair, type Key } from '../shuffle/keys.js';
import type { KeySample } from '../shuffle/range-bounds.js';
import { encodeRecord, RecordWriter } from '../shuffle/record-writer.js';
import { type Batches, formatLines } from './batches.js';
import { encodeText } from './lossless-utf8.js';
import type { RunningTask } from './running-task.js';
import { CommitDeniedError, ResultTooLargeError } from './task-errors.js';

const WRITE_CHARS = 64 * 1024;
const MIN_PART_DIGITS = 5;

/** `maxResultBytes` of 0 means no limit. */
export function produceResult(
  input: Batches,
  sink: ResultSink,
  task: RunningTask,
  maxResultBytes: number,
): Promise<Uint8Array> {
  switch (sink.kind) {
    case 'collect':
      return collect(input, Infinity, maxResultBytes);
    case 'take':
      return collect(input, sink.count, maxResultBytes);
    case 'count':
      return count(input);
    case 'sampleKeys':
      return sampleKeys(input, sink.count);
    case 'save':
      return save(input, sink, task);
  }
}

async function collect(input: Batches, limit: number, maxBytes: number): Promise<Uint8Array> {
  const writer = new RecordWriter();
  let taken = 0;
  for await (const batch of input) {
    for (const record of batch) {
      writer.write(record);
      if (maxBytes > 0 && writer.sizeBytes > maxBytes) {
        throw new ResultTooLargeError(
          `One task's result is larger than spark.driver.maxResultSize (${maxBytes} bytes). Raise that, or use saveAsTextFile.`,
        );
      }
      if (++taken === limit) return writer.take();
    }
  }
  return writer.take();
}

async function count(input: Batches): Promise<Uint8Array> {
  let total = 0;
  for await (const batch of input) total += batch.length;
  return encodeRecord(total);
}

/** Reservoir sampling. */
async function sampleKeys(input: Batches, size: number): Promise<Uint8Array> {
  const keys: Key[] = [];
  let recordCount = 0;
  for await (const batch of input) {
    for (const record of batch) {
      const slot = recordCount < size ? recordCount : Math.floor(Math.random() * (recordCount + 1));
      recordCount++;
      // A copy, as a substring would keep its whole chunk of the file alive.
      if (slot < size) keys[slot] = structuredClone(asPair(record)[0]);
    }
  }
  return encodeRecord({ recordCount, keys } satisfies KeySample);
}

/** Writes under a name of the attempt's own, and renames that only if the driver allows. */
async function save(input: Batches, places: OutputPlaces, task: RunningTask): Promise<Uint8Array> {
  const { directory, attemptsFolder } = places;
  const writing = <T>(write: () => T): T =>
    writingIn(dirname(attemptsFolder), 'Free some, or save to another disk.', write);
  const { partition, taskId } = task.launch;
  const digits = Math.max(MIN_PART_DIGITS, String(task.spec.input.partitionCount - 1).length);
  const name = `part-${String(partition).padStart(digits, '0')}`;
  const attempt = join(attemptsFolder, `${name}-task-${taskId}`);
  const fd = writing(() => createAttempt(attempt));
  task.defer(() => rmSync(attempt, { force: true }));
  try {
    await writeLines(input, (bytes) => writing(() => writeAll(fd, bytes)), task);
  } finally {
    writing(() => closeSync(fd));
  }
  task.throwIfIncomplete();
  if (!(await task.ask({ $case: 'commit', value: true }, 'commitAllowed'))) {
    throw new CommitDeniedError();
  }
  renameSync(attempt, join(directory, name));
  return new Uint8Array();
}

function createAttempt(path: string): number {
  try {
    return openSync(path, 'wx');
  } catch (error) {
    if (codeOf(error) === 'ENOSPC') throw error;
    throw new UserError(
      `Cannot write the output: ${messageOf(error)}. Every worker must see the driver's output folder at the same path, and be allowed to write there.`,
    );
  }
}

async function writeLines(
  input: Batches,
  write: (bytes: Buffer) => void,
  { metrics }: RunningTask,
): Promise<void> {
  let text = '';
  const flush = (): void => {
    const bytes = encodeText(text);
    write(bytes);
    metrics.outputBytes += bytes.length;
    text = '';
  };
  for await (const batch of input) {
    text += formatLines(batch);
    if (text.length >= WRITE_CHARS) flush();
  }
  flush();
}
