import { localPath } from '../../common/config/local-path.js';
import { UserError } from '../../common/errors.js';
import { decodeRecord, decodeRecords } from '../shuffle/record-reader.js';
import { InputChangedError } from './job-runner.js';
import { fillOutputFolder } from './output-folder.js';
import { hasBarrier, type Planner, type Target } from './planner.js';
import type { Action } from './session.js';

/** Each round of `take` reads this many times the partitions of the one before. */
const TAKE_GROWTH = 4;
const REMEDY =
  'Make the records before that shuffle the same each time, such as by hashing in place of Math.random, or save them to files first.';

export interface Reruns {
  readonly most: number;
  warn(message: string): void;
}

/** Starts again if map output changes under it, as old and new together would lose and repeat records. */
export async function performAction(
  planner: Planner,
  target: Target,
  action: Action,
  reruns: Reruns,
): Promise<unknown> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await attemptAction(planner, target, action);
    } catch (error) {
      if (!(error instanceof InputChangedError)) throw error;
      if (action.kind === 'foreach' || attempt >= reruns.most) {
        const why =
          action.kind === 'foreach'
            ? 'cannot start again, as it has acted on some records'
            : `has started ${attempt} times (spark.stage.maxConsecutiveAttempts)`;
        throw new UserError(`${target.label} ${why}. ${error.message} ${REMEDY}`);
      }
      reruns.warn(`${target.label} starts again. ${error.message}`);
    }
  }
}

async function attemptAction(planner: Planner, target: Target, action: Action): Promise<unknown> {
  target.options.signal?.throwIfAborted();
  switch (action.kind) {
    case 'collect':
      return concatenate(await planner.run(target, { kind: 'collect' }), []);
    case 'count':
    case 'foreach': {
      const counts = await planner.run(target, { kind: 'count' });
      return counts.reduce((sum, bytes) => sum + (decodeRecord(bytes) as number), 0);
    }
    case 'take':
      return take(planner, target, action.count);
    case 'saveAsTextFile': {
      const directory = localPath(action.directory, `The output ${action.directory}`);
      await fillOutputFolder(directory, action.overwrite, (places) =>
        planner.run(target, { kind: 'save', ...places }),
      );
      return action.overwrite ? planner.noteOverwritten(directory) : undefined;
    }
  }
}

function concatenate(parts: Uint8Array[], records: unknown[]): unknown[] {
  for (const part of parts) decodeRecords(part, records);
  return records;
}

async function take(planner: Planner, target: Target, count: number): Promise<unknown[]> {
  const from = await planner.beginning(target.node, target.options);
  const { partitionCount } = from.input;
  const records: unknown[] = [];
  let width = hasBarrier(target.node) ? partitionCount : 1;
  for (let next = 0; next < partitionCount && records.length < count; width *= TAKE_GROWTH) {
    const partitions = Array.from({ length: Math.min(width, partitionCount - next) }, () => next++);
    const sink = { kind: 'take', count: count - records.length } as const;
    concatenate(await planner.run(target, sink, { from, partitions }), records);
  }
  return records.slice(0, count);
}
