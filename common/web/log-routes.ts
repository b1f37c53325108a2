// Spark's /log route, which masters and workers both serve.
import { open, readlink, stat } from 'node:fs/promises';
import type { ChildId, LogChunk, LogQuery } from '../../proto/gen/hearth/v1/child.js';
import { UserError } from '../errors.js';
import { type Reply, type Request, type Route, textReply } from '../http/route.js';

export type LogReader = (query: LogQuery) => Promise<LogChunk>;

export interface LogRequest {
  /** Undefined for the daemon's own log. */
  child: ChildId | undefined;
  stream: string;
  offset: number | undefined;
  maxBytes: number;
}

const DEFAULT_BYTES = 100 * 1024;
const MAX_BYTES = 1024 * 1024;

export function parseLogRequest(query: URLSearchParams): LogRequest {
  const child = childOf(query);
  const stream = query.get('logType') ?? (child ? 'stderr' : 'out');
  if (child && stream !== 'stdout' && stream !== 'stderr')
    throw new UserError('logType must be stdout or stderr.');
  const maxBytes = Math.min(MAX_BYTES, wholeNumber(query, 'byteLength') ?? DEFAULT_BYTES);
  return { child, stream, offset: wholeNumber(query, 'offset'), maxBytes };
}

function childOf(query: URLSearchParams): ChildId | undefined {
  const [applicationId, driverId] = [query.get('appId'), query.get('driverId')];
  const executorId = wholeNumber(query, 'executorId');
  if (applicationId && executorId !== undefined && !driverId)
    return { ownerId: applicationId, executorId };
  if (driverId && !applicationId) return { ownerId: driverId };
  if (query.has('self') && !applicationId && !driverId) return undefined;
  throw new UserError('Name one log: appId with executorId, driverId, or self.');
}

function wholeNumber(query: URLSearchParams, name: string): number | undefined {
  const value = query.get(name);
  if (value === null) return undefined;
  if (!/^-?\d{1,15}$/.test(value)) throw new UserError(`${name} must be a whole number.`);
  return Math.min(Math.max(0, Number(value)), name === 'executorId' ? 2 ** 32 - 1 : Infinity);
}

export function readRequestedLog(request: LogRequest, readChildLog: LogReader): Promise<LogChunk> {
  return request.child ? readChildLog(request) : readOwnLog(request);
}

export function logLabel({ child, stream }: LogRequest): string {
  return [child?.ownerId, child?.executorId, stream].filter((part) => part !== undefined).join('/');
}

export function logTextRoute(readChildLog: LogReader): Route {
  const handle = async ({ query }: Request): Promise<Reply> => {
    const request = parseLogRequest(query);
    const { data, offset, totalBytes } = await readRequestedLog(request, readChildLog);
    const heading = `==== Bytes ${offset}-${offset + data.length} of ${totalBytes} of ${logLabel(request)} ====\n`;
    return textReply(heading + data.toString());
  };
  return { method: 'GET', path: '/log', access: 'view', handle };
}

async function readOwnLog({ offset: wanted, maxBytes }: LogRequest): Promise<LogChunk> {
  const path = await readlink('/proc/self/fd/2').catch(() => '');
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) {
    throw new UserError(
      'This daemon does not log to a file. Look in its terminal, the journal or the container log.',
      'not-found',
    );
  }
  const offset = Math.min(file.size, wanted ?? Math.max(0, file.size - maxBytes));
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read({
      buffer: Buffer.alloc(maxBytes),
      position: offset,
    });
    return {
      data: buffer.subarray(0, bytesRead),
      offset,
      totalBytes: Math.max(file.size, offset + bytesRead),
      complete: false,
    };
  } finally {
    await handle.close();
  }
}
