import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Access, Caller } from '../security/security.js';

export interface Request {
  readonly method: string;
  readonly path: string;
  readonly query: URLSearchParams;
  /** The decoded `:name` segments, and under `*` the rest of the path as it was sent. */
  readonly params: Record<string, string>;
  readonly caller: Caller;
  readonly address: string | undefined;
  readonly raw: IncomingMessage;
  /** Aborted when the client goes away. */
  readonly signal: AbortSignal;
  /** The body, in UTF-8, UTF-16 or its declared charset; throws past the limit, which is 1 MiB unless given. */
  text(maxBytes?: number): Promise<string>;
}

export interface Reply {
  status: number;
  headers?: OutgoingHttpHeaders;
  body?: string | Buffer | AsyncIterable<string | Buffer>;
}

export interface Route {
  method: 'GET' | 'POST' | 'ANY';
  /** Such as `/status/:id` or `/proxy/:id/*`. A trailing slash in a request is ignored. */
  path: string;
  access: Access;
  /** A thrown UserError becomes a text reply with the status of its kind. */
  handle(request: Request): Reply | Promise<Reply>;
  /** Words each refusal on this path instead, also those that come before `handle`. */
  refusal?: (status: number, message: string, path: string) => Reply;
}

export function textReply(body: string, status = 200): Reply {
  return { status, headers: { 'content-type': 'text/plain; charset=utf-8' }, body };
}

export function jsonReply(value: unknown, status = 200): Reply {
  return {
    status,
    headers: { 'content-type': 'application/json; charset=utf-8' },
    body: JSON.stringify(value, null, 2),
  };
}

export function redirectReply(location: string): Reply {
  return { status: 302, headers: { location } };
}

/** The route's parameters, if it matches this path. */
export function matchPath(pattern: string, path: string): Record<string, string> | undefined {
  const wanted = pattern.split('/').filter(Boolean);
  const given = path.split('/').slice(1);
  const params: Record<string, string> = {};
  for (const [index, segment] of wanted.entries()) {
    if (segment === '*') return { ...params, '*': given.slice(index).join('/') };
    const actual = given[index];
    if (!actual) return undefined;
    if (segment.startsWith(':')) params[segment.slice(1)] = decodeURIComponent(actual);
    else if (segment !== actual) return undefined;
  }
  return given.slice(wanted.length).join('/') === '' ? params : undefined;
}
