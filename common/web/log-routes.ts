// Spark's /log route with search and download, which masters and workers both serve.
import { open, readlink, stat } from 'node:fs/promises';
import type { ChildId, LogChunk, LogQuery } from '../../proto/gen/hearth/v1/child.js';
import { UserError } from '../errors.js';
import { jsonReply, type Reply, type Request, type Route, textReply } from '../http/route.js';
import { lazyModule } from '../lazy-module.js';
import type { Caller } from '../security/security.js';
import { downloadLog } from './log-download.js';
import type { LogSearch } from './log-search.js';

export interface LogSource {
  read: (query: LogQuery) => Promise<LogChunk>;
  /** Throws unless the caller may read that child's logs, or without a child the daemon's own. */
  authorize: (caller: Caller, child: ChildId | undefined) => void | Promise<void>;
}

export interface OpenLog {
  wanted: LogRequest;
  label: string;
  /** Without arguments, the part that the request asks for. */
  read: (offset?: number, maxBytes?: number) => Promise<LogChunk>;
}

export interface LogRequest {
  /** Undefined for the daemon's own log. */
  child: ChildId | undefined;
  stream: string;
  offset: number | undefined;
  maxBytes: number;
}

const DEFAULT_BYTES = 100 * 1024;
const MAX_BYTES = 1024 * 1024;

const loadSearch = lazyModule(() => import('./log-search.js'));

function parseLogRequest(query: URLSearchParams): LogRequest {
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

/** Every route that shows any of a log gets it here, so that all check the same rights. */
async function openLog({ query, caller }: Request, source: LogSource): Promise<OpenLog> {
  const wanted = parseLogRequest(query);
  const { child, stream } = wanted;
  await source.authorize(caller, child);
  return {
    wanted,
    label: [child?.ownerId, child?.executorId, stream]
      .filter((part) => part !== undefined)
      .join('/'),
    read: (offset = wanted.offset, maxBytes = wanted.maxBytes) =>
      (child ? source.read : readOwnLog)({ child, stream, offset, maxBytes }),
  };
}

export async function searchOpenLog(log: OpenLog, text: string, offset = 0): Promise<LogSearch> {
  return (await loadSearch()).searchLog(log.read, text, offset);
}

/** A route that answers from the log that its query names. */
export function logRoute(
  path: string,
  source: LogSource,
  answer: (log: OpenLog, request: Request) => Promise<Reply>,
): Route {
  return {
    method: 'GET',
    path,
    access: 'proven',
    handle: async (request) => answer(await openLog(request, source), request),
  };
}

export function logRoutes(source: LogSource): Route[] {
  return [
    logRoute('/log', source, async ({ read, label }) => {
      const { data, offset, totalBytes } = await read();
      const heading = `==== Bytes ${offset}-${offset + data.length} of ${totalBytes} of ${label} ====\n`;
      return textReply(heading + data.toString());
    }),
    logRoute('/log/search', source, async (log, { query }) =>
      jsonReply(await searchOpenLog(log, query.get('q') ?? '', log.wanted.offset)),
    ),
    logRoute('/log/download', source, ({ read, label }) => downloadLog(read, label)),
  ];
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
