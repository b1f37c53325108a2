import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Settings } from '../config/settings.js';
import { codeOf, type ErrorKind, UserError } from '../errors.js';
import type { Logger } from '../log.js';
import type { ProtocolServer } from '../net/listener.js';
import { refuseIdleSettings } from '../security/idle-settings.js';
import { refuseUnsupportedWebSecurity } from '../security/refusals.js';
import type { Security } from '../security/security.js';
import { type Actor, isAboutRights, type OnTurnedAway } from '../security/turned-away.js';
import { refuseOtherSites, securityHeaders } from './browser-guard.js';
import { readBody } from './request-body.js';
import { jsonReply, matchPath, type Reply, type Route, textReply } from './route.js';
import { signInPage, signInRoutes, tokenOf } from './sign-in.js';
import { discardBody, refuseOnSocket } from './unread-request.js';

export interface HttpServerOptions {
  routes: Route[];
  security: Security;
  settings: Settings;
  log: Logger;
  onTurnedAway?: OnTurnedAway;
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

/** By the code of the parser's error. */
const UNREADABLE_REQUESTS: Record<string, [status: number, text: string]> = {
  HPE_HEADER_OVERFLOW: [431, 'The headers are over the limit of 16 KiB.\n'],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The request did not arrive in time.\n'],
};

/** An HTTP/1 server, fed with connections by a listener. The first route that matches wins. */
export function createHttpServer(options: HttpServerOptions): ProtocolServer {
  const locked = !options.security.isOpen('http');
  // Every daemon, and nothing else, serves HTTP.
  refuseUnsupportedWebSecurity(options.settings, locked);
  refuseIdleSettings(options.settings);
  const served = [...(locked ? signInRoutes(options) : []), ...options.routes];
  const routes = [routeIndex(served), ...served];
  const headers = securityHeaders(options.settings);
  const timeoutMs = options.settings.get('spark.hearth.handshakeTimeout');
  const silenceMs = options.settings.get('spark.network.timeout');
  const lastResponses = new WeakMap<Duplex, ServerResponse>();
  const server = createServer(
    {
      headersTimeout: timeoutMs,
      requestTimeout: 4 * timeoutMs,
      connectionsCheckingInterval: Math.ceil(timeoutMs / 2),
    },
    (request, response) => {
      lastResponses.set(request.socket, response);
      const peer: Actor = { caller: undefined, address: request.socket.remoteAddress };
      dispatch(request, response, peer, routes, options)
        .catch((error: unknown) => {
          // Without the query, where a careless client may have put its token.
          const asked = `${request.method} ${request.url?.split('?')[0]}`;
          if (isAboutRights(error)) options.onTurnedAway?.({ ...peer, request: asked, error });
          return errorReply(error, request, routes, options.log);
        })
        .then((reply) => {
          // A client that has stopped reading would hold its reply, and any relayed one, for ever.
          response.setTimeout(silenceMs, () => response.destroy());
          return send({ ...reply, headers: { ...headers, ...reply.headers } }, response);
        })
        .catch(() => response.destroy());
    },
  );
  server.on('clientError', (error, socket) => {
    // The parser fails again on each further piece of a request that was refused.
    if (socket.writableEnded) return;
    const response = lastResponses.get(socket);
    if (!socket.writable || (response?.headersSent && !response.writableFinished))
      return void socket.destroy();
    const [status, text] = UNREADABLE_REQUESTS[codeOf(error) ?? ''] ?? [
      400,
      'The request is not valid HTTP.\n',
    ];
    refuseOnSocket(socket, status, text, status === 408 ? 0 : timeoutMs);
  });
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
  peer: Actor,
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
  peer.caller = caller;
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
  const { signal } = gone;
  return route.handle({ ...peer, method, path, query, params, caller, raw, signal, text });
}

function targetOf({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const target = URL.parse(url.startsWith('/') ? `http://host${url}` : url);
  if (!target) throw new UserError('The request does not name a path.');
  return { path: target.pathname, query: target.searchParams };
}

function errorReply(error: unknown, request: IncomingMessage, routes: Route[], log: Logger): Reply {
  const [status, message] = describeError(error, log);
  const refusal = refusalOf(request, routes);
  if (refusal) return refusal(status, message, targetOf(request).path);
  const wantsPage = request.method === 'GET' && request.headers.accept?.includes('text/html');
  if (!wantsPage || ![401, 403].includes(status)) return textReply(`${message}\n`, status);
  const page = signInPage(
    targetOf(request).path,
    request.url!.slice(1),
    tokenOf(request) && message,
  );
  return { ...page, status };
}

function describeError(error: unknown, log: Logger): [status: number, message: string] {
  if (error instanceof UserError) return [STATUSES[error.kind], error.message];
  if (error instanceof URIError) return [400, 'The path has a malformed % escape.'];
  log.error({ err: error }, 'an HTTP request failed');
  return [500, "Internal error: see this daemon's log."];
}

function refusalOf(request: IncomingMessage, routes: Route[]): Route['refusal'] {
  try {
    // A malformed escape may be the very thing that is refused.
    const path = targetOf(request).path.replaceAll('%', '%25');
    return routes.find((route) => matchPath(route.path, path))?.refusal;
  } catch {
    return undefined;
  }
}

async function send(
  { status, headers, body = '' }: Reply,
  response: ServerResponse,
): Promise<void> {
  const { socket } = response.req;
  if (typeof body === 'string' || Buffer.isBuffer(body)) {
    // With its length, the reply is whole for a client that reads it while it is still sending.
    response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) });
    response.write(body);
  } else {
    await pipeline(body, response.writeHead(status, headers), { end: false });
  }
  if (await discardBody(response.req)) response.end();
  else response.end(() => socket.destroy());
}
