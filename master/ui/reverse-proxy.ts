import {
  type ClientRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request as plainRequest,
} from 'node:http';
import { request as secureRequest, type RequestOptions } from 'node:https';
import { unescape } from 'node:querystring';
import { messageOf, UserError } from '../../common/errors.js';
import { refuseOtherSites } from '../../common/http/browser-guard.js';
import {
  redirectReply,
  type Reply,
  type Request,
  type Route,
  textReply,
} from '../../common/http/route.js';
import { tokenOf, withoutTokenCookie } from '../../common/http/sign-in.js';
import { noAnswer } from '../../common/net/silence.js';
import { tlsClientOptions } from '../../common/security/tls.js';
import { webUrlOrNone } from '../../common/web/links.js';
import type { GatewayContext } from '../gateways/gateway-context.js';

const HOP_HEADERS = [
  'connection',
  'keep-alive',
  'proxy-authorization',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

interface Target {
  url: URL;
  /** Undefined for a worker. */
  owner?: string;
}

/** `/proxy/ID/...` relays a worker's pages, and with spark.ui.reverseProxy a running driver's. */
export function proxyRoute(context: GatewayContext): Route {
  let tls: RequestOptions | undefined;
  const handle = async (request: Request): Promise<Reply> => {
    const { id = '', '*': rest = '' } = request.params;
    const target = targetOf(context, id);
    authorize(request, target, context);
    if (rest === '' && !request.path.endsWith('/'))
      return redirectReply(`${encodeURIComponent(id)}/`);

    const secure = target.url.protocol === 'https:';
    const options: RequestOptions = {
      ...(secure && (tls ??= tlsClientOptions(context.settings, 'spark.ssl.standalone'))),
      method: request.raw.method,
      path: `/${rest}${request.raw.url!.replace(/^[^?]*/, '')}`,
      headers: forwardedHeaders(request.raw, target),
      signal: request.signal,
      timeout: context.settings.get('spark.network.timeout'),
    };
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const outgoing = (secure ? secureRequest : plainRequest)(target.url, options, resolve);
        outgoing
          .on('error', reject)
          .on('timeout', () => outgoing.destroy(new Error('it did not answer in time')));
        limitDial(outgoing, context.settings.get('spark.hearth.handshakeTimeout'));
        request.raw.pipe(outgoing);
      });
      const headers = withoutHopHeaders(response.headers);
      if (headers.location) headers.location = relocate(headers.location, target.url, rest);
      return { status: response.statusCode!, headers, body: response };
    } catch (error) {
      return textReply(`Cannot reach ${target.url.origin}: ${messageOf(error)}\n`, 502);
    }
  };
  return { method: 'ANY', path: '/proxy/:id/*', access: 'view', handle };
}

/** A slow page is worth a long wait, but a host that does not even connect is not. */
function limitDial(outgoing: ClientRequest, limitMs: number): void {
  const deadline = setTimeout(() => {
    if (outgoing.socket?.connecting) outgoing.destroy(noAnswer(limitMs));
  }, limitMs);
  outgoing.once('close', () => clearTimeout(deadline));
}

function authorize(request: Request, { owner }: Target, context: GatewayContext): void {
  const { security, settings } = context;
  // Spark's pages kill jobs and stages by GET too, and its server decodes the path first.
  const kills = /(^|\/)kill\b/.test(unescape(request.params['*'] ?? ''));
  if (kills) refuseOtherSites(request.raw, settings, security.isOpen('http'));
  security.authorize(request.caller, kills || request.method !== 'GET' ? 'modify' : 'view', owner);
}

function targetOf({ master, settings }: GatewayContext, id: string): Target {
  const application = master.application(id)?.info;
  if (application && !settings.get('spark.ui.reverseProxy'))
    throw new UserError("Set spark.ui.reverseProxy=true to relay drivers' pages.", 'not-found');
  const announced = application
    ? application.endedAtMs
      ? undefined
      : application.uiUrl
    : master.status().workers.find((worker) => worker.description!.id === id)?.description!
        .webUiUrl;
  const url = URL.parse(webUrlOrNone(announced) ?? '');
  if (!url)
    throw new UserError(
      'No worker, and no running application with a web UI, has that id.',
      'not-found',
    );
  return { url, owner: application?.user };
}

/** A worker needs the visitor's token. A driver is anyone's program, and must never see it. */
function forwardedHeaders(request: IncomingMessage, { url, owner }: Target): IncomingHttpHeaders {
  const { authorization, cookie, ...headers } = withoutHopHeaders(request.headers);
  const token = owner === undefined ? tokenOf(request) : undefined;
  const otherCookies = withoutTokenCookie(cookie ?? '');
  return {
    ...headers,
    host: url.host,
    ...(token && { authorization: `Bearer ${token}` }),
    ...(otherCookies && { cookie: otherCookies }),
  };
}

function withoutHopHeaders(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !HOP_HEADERS.includes(name)),
  );
}

/** Makes a redirect within the target relative, so that it stays behind every proxy. */
function relocate(location: string, target: URL, rest: string): string {
  const moved = URL.parse(location, `${target.origin}/${rest}`);
  if (moved?.origin !== target.origin) return location;
  const toRoot = '../'.repeat(rest.split('/').length - 1) || './';
  return toRoot + moved.pathname.replace(/^(.*\/proxy\/[^/]+)?\/?/, '') + moved.search;
}
