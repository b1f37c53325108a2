import { localPath } from '../../common/config/local-path.js';
import { decodeRecord, decodeRecords } from '../shuffle/record-reader.js';
import { fillOutputFolder } from './output-folder.js';
import type { Planner, Target } from './planner.js';
import type { Action } from './session.js';

/** Each round of `take` reads this many times the partitions of the one before. */
const TAKE_GROWTH = 4;

export async function performAction(
  planner: Planner,
  target: Target,
  action: Action,
): Promise<unknown> {
  target.options.signal?.throwIfAborted();
  switch (action.kind) {
    case 'collect':
      return concatenate(await planner.run(target, { kind: 'collect' }), []);
    case 'count': {
      const counts = await planner.run(target, { kind: 'count' });
      return counts.reduce((sum, bytes) => sum + (decodeRecord(bytes) as number), 0);
    }
    case 'take':
      return take(planner, target, action.count);
    case 'saveAsTextFile': {
      const directory = localPath(action.directory, `The output ${action.directory}`);
      return fillOutputFolder(directory, () => planner.run(target, { kind: 'save', directory }));
    }
  }
}

function concatenate(parts: Uint8Array[], records: unknown[]): unknown[] {
  for (const part of parts) decodeRecords(part, records);
  return records;
}

async function take(planner: Planner, target: Target, count: number): Promise<unknown[]> {
  const { partitionCount, barrier } = await planner.shape(target);
  const records: unknown[] = [];
  let width = barrier ? partitionCount : 1;
  for (let next = 0; next < partitionCount && records.length < count; width *= TAKE_GROWTH) {
    const partitions = Array.from({ length: Math.min(width, partitionCount - next) }, () => next++);
    const sink = { kind: 'take', count: count - records.length } as const;
    concatenate(await planner.run(target, sink, partitions), records);
  }
  return records.slice(0, count);
}
