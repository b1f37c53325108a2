import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Settings } from '../config/settings.js';
import { type ErrorKind, UserError } from '../errors.js';
import type { Logger } from '../log.js';
import type { ProtocolServer } from '../net/listener.js';
import { refuseIdleSettings } from '../security/idle-settings.js';
import { refuseUnsupportedWebSecurity } from '../security/refusals.js';
import type { Security } from '../security/security.js';
import { refuseOtherSites, securityHeaders } from './browser-guard.js';
import { readBody } from './request-body.js';
import { jsonReply, matchPath, type Reply, type Route, textReply } from './route.js';
import { signInPage, signInRoutes, tokenOf } from './sign-in.js';

export interface HttpServerOptions {
  routes: Route[];
  security: Security;
  settings: Settings;
  log: Logger;
}

const DEFAULT_MAX_BODY_BYTES = 1024 * 1024;

const STATUSES: Record<ErrorKind, number> = {
  invalid: 400,
  unauthenticated: 401,
  denied: 403,
  'not-found': 404,
  'too-large': 413,
  unavailable: 503,
};

/** An HTTP/1 server, fed with connections by a listener. The first route that matches wins. */
export function createHttpServer(options: HttpServerOptions): ProtocolServer {
  const locked = !options.security.isOpen('http');
  // Every daemon, and nothing else, serves HTTP.
  refuseUnsupportedWebSecurity(options.settings, locked);
  refuseIdleSettings(options.settings);
  const served = [...(locked ? signInRoutes(options.security) : []), ...options.routes];
  const routes = [routeIndex(served), ...served];
  const headers = securityHeaders(options.settings);
  const timeoutMs = options.settings.get('spark.hearth.handshakeTimeout');
  const silenceMs = options.settings.get('spark.network.timeout');
  const server = createServer(
    {
      headersTimeout: timeoutMs,
      requestTimeout: 4 * timeoutMs,
      connectionsCheckingInterval: Math.ceil(timeoutMs / 2),
    },
    (request, response) => {
      dispatch(request, response, routes, options)
        .catch((error: unknown) => errorReply(error, request, options.log))
        .then((reply) => {
          // A client that has stopped reading would hold its reply, and any relayed one, for ever.
          response.setTimeout(silenceMs, () => response.destroy());
          return send({ ...reply, headers: { ...headers, ...reply.headers } }, response);
        })
        .catch(() => response.destroy());
    },
  );
  // Node enforces the timeouts only on a server that it believes to be listening.
  server.emit('listening');
  return { accept: (socket: Socket) => void server.emit('connection', socket) };
}

function routeIndex(routes: Route[]): Route {
  const index: Route = {
    method: 'GET',
    path: '/routes',
    access: 'view',
    handle: () =>
      jsonReply([index, ...routes].map(({ method, path, access }) => ({ method, path, access }))),
  };
  return index;
}

async function dispatch(
  raw: IncomingMessage,
  response: ServerResponse,
  routes: Route[],
  { security, settings }: HttpServerOptions,
): Promise<Reply> {
  const { path, query } = targetOf(raw);
  const method = raw.method === 'HEAD' ? 'GET' : raw.method!;
  const matching = routes.filter((route) => matchPath(route.path, path));
  const route = matching.find(
    (candidate) => candidate.method === method || candidate.method === 'ANY',
  );
  if (method !== 'GET') refuseOtherSites(raw, settings, security.isOpen('http'));
  const caller =
    route?.access === 'public'
      ? { holdsSecret: false }
      : await security.authenticate(tokenOf(raw), 'http');
  if (!route) {
    return matching.length > 0
      ? textReply(`Use ${matching[0]!.method} for this path.\n`, 405)
      : textReply('No such path. /routes lists them.\n', 404);
  }
  security.authorize(caller, route.access);

  const gone = new AbortController();
  response.once('close', () => gone.abort());
  const params = matchPath(route.path, path)!;
  const text = (maxBytes = DEFAULT_MAX_BODY_BYTES): Promise<string> => readBody(raw, maxBytes);
  return route.handle({ method, path, query, params, caller, raw, signal: gone.signal, text });
}

function targetOf({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const target = URL.parse(url.startsWith('/') ? `http://host${url}` : url);
  if (!target) throw new UserError('The request does not name a path.');
  return { path: target.pathname, query: target.searchParams };
}

function errorReply(error: unknown, request: IncomingMessage, log: Logger): Reply {
  const wantsPage = request.method === 'GET' && request.headers.accept?.includes('text/html');
  if (
    wantsPage &&
    error instanceof UserError &&
    ['unauthenticated', 'denied'].includes(error.kind)
  ) {
    const page = signInPage(
      targetOf(request).path,
      request.url!.slice(1),
      tokenOf(request) && error.message,
    );
    return { ...page, status: STATUSES[error.kind] };
  }
  if (error instanceof UserError) return textReply(`${error.message}\n`, STATUSES[error.kind]);
  if (error instanceof URIError) return textReply('The path has a malformed % escape.\n', 400);
  log.error({ err: error }, 'an HTTP request failed');
  return textReply("Internal error: see this daemon's log.\n", 500);
}

async function send({ status, headers, body }: Reply, response: ServerResponse): Promise<void> {
  response.writeHead(status, headers);
  if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body)) response.end(body);
  else await pipeline(body, response);
}
