import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { formatBytes } from '../common/format.js';
import type { ChildId, LogChunk, LogQuery } from '../proto/gen/hearth/v1/child.js';
import { offsetOfTail } from './log-tail.js';

export interface LogSource {
  readLog(query: LogQuery): Promise<LogChunk>;
}

export interface LogOptions {
  follow: boolean;
  /** Begin this many lines before the end, and not at the start. */
  tail?: number | undefined;
}

const CHUNK_BYTES = 1024 * 1024;
const POLL_MS = 250;

/** Copies a log until its process has ended, or without `follow` until its present end. */
export async function followLog(
  cluster: LogSource,
  child: ChildId,
  stream: string,
  out: Writable,
  { follow, tail }: LogOptions,
): Promise<void> {
  const read = (range: Pick<LogQuery, 'offset' | 'maxBytes'>): Promise<LogChunk> =>
    cluster.readLog({ child, stream, ...range });
  for (let offset = tail === undefined ? 0 : await offsetOfTail(read, tail); ;) {
    const chunk = await read({ offset, maxBytes: CHUNK_BYTES });
    if (chunk.offset > offset) {
      const log = [child.ownerId, child.executorId, stream].filter((part) => part !== undefined);
      console.error(
        `hearth: ${formatBytes(chunk.offset - offset)} of ${log.join('/')} is left out here, as its worker no longer keeps it.`,
      );
    }
    if (chunk.data.length > 0 && !out.write(chunk.data)) await once(out, 'drain');
    offset = chunk.offset + chunk.data.length;
    if (chunk.data.length > 0 && offset < chunk.totalBytes) continue;
    if (chunk.complete || !follow) return;
    await delay(POLL_MS);
  }
}

/** The child's stdout goes to ours, and its stderr likewise. */
export async function printChildLogs(
  cluster: LogSource,
  child: ChildId,
  follow: boolean,
  tail?: number,
): Promise<void> {
  await Promise.all(
    (['stdout', 'stderr'] as const).map((stream) =>
      followLog(cluster, child, stream, process[stream], { follow, tail }),
    ),
  );
}
