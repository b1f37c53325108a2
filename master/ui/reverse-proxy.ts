import {
  type ClientRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request as plainRequest,
} from 'node:http';
import { request as secureRequest, type RequestOptions } from 'node:https';
import { unescape } from 'node:querystring';
import { proxyUrlOf } from '../../common/config/proxy-url.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { isOwnHost, refuseOtherSites } from '../../common/http/browser-guard.js';
import {
  redirectReply,
  type Reply,
  type Request,
  type Route,
  textReply,
} from '../../common/http/route.js';
import { setsTokenCookie, tokenOf, withoutTokenCookie } from '../../common/http/sign-in.js';
import { noAnswer } from '../../common/net/silence.js';
import type { Caller } from '../../common/security/security.js';
import { tlsClientOptions } from '../../common/security/tls.js';
import { withoutUserSecret } from '../../common/security/tokens.js';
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

const LOG_PATH = /^log(Page|\/search|\/download)?\/?$/;
/** A relayed page has the master's origin, so its scripts and forms would act as the visitor. */
const WITHOUT_SCRIPTS = 'sandbox allow-same-origin';

interface Target {
  url: URL;
  /** Undefined for a worker. */
  owner?: string;
  /** The page is the program of a user other than the visitor. */
  isAnothers?: boolean;
}

/** `/proxy/ID/...` relays a worker's pages, and with spark.ui.reverseProxy a running driver's. */
export function proxyRoute(context: GatewayContext): Route {
  let tls: RequestOptions | undefined;
  const handle = async (request: Request): Promise<Reply> => {
    const { id = '', '*': rest = '' } = request.params;
    const target = targetOf(context, id, request.caller);
    authorize(request, target, context);
    if (rest === '' && !request.path.endsWith('/'))
      return redirectReply(`${encodeURIComponent(id)}/`);

    const secure = target.url.protocol === 'https:';
    const options: RequestOptions = {
      ...(secure && (tls ??= tlsClientOptions(context.settings, 'spark.ssl.standalone'))),
      method: request.raw.method,
      path: `/${rest}${request.raw.url!.replace(/^[^?]*/, '')}`,
      headers: await forwardedHeaders(request.raw, target),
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
      if (target.owner !== undefined)
        headers['set-cookie'] = (headers['set-cookie'] ?? []).filter(
          (each) => !setsTokenCookie(each),
        );
      if (target.isAnothers) headers['content-security-policy'] = WITHOUT_SCRIPTS;
      return { status: response.statusCode!, headers, body: response };
    } catch (error) {
      return textReply(`Cannot reach ${target.url.origin}: ${messageOf(error)}\n`, 502);
    }
  };
  return { method: 'ANY', path: '/proxy/:id/*', access: 'own', handle };
}

/** A slow page is worth a long wait, but a host that does not even connect is not. */
function limitDial(outgoing: ClientRequest, limitMs: number): void {
  const deadline = setTimeout(() => {
    if (outgoing.socket?.connecting) outgoing.destroy(noAnswer(limitMs));
  }, limitMs);
  outgoing.once('close', () => clearTimeout(deadline));
}

function authorize(request: Request, { owner }: Target, context: GatewayContext): void {
  const { master, security, settings } = context;
  const { caller, method, params, query } = request;
  if (owner === undefined && method === 'GET' && LOG_PATH.test(params['*'] ?? '')) {
    const id = query.get('appId') || query.get('driverId') || '';
    return security.authorize(caller, 'view', master.ownerOf(id, caller));
  }
  // Spark's pages kill jobs and stages by GET too, and its server decodes the path first.
  const kills = /(^|\/)kill\b/.test(unescape(params['*'] ?? ''));
  if (kills) refuseOtherSites(request.raw, settings, security.isOpen('http'));
  // A browser adds the cookie to whatever a page asks for, even an image in another user's page.
  if (
    kills &&
    caller.user !== undefined &&
    !/^Bearer /i.test(request.raw.headers.authorization ?? '')
  )
    demandOwnPage(request, settings);
  security.authorize(caller, kills || method !== 'GET' ? 'modify' : 'view', owner);
}

function demandOwnPage({ raw, params }: Request, settings: Settings): void {
  const page = URL.parse(raw.headers.referer ?? '');
  const root = URL.parse(proxyUrlOf(settings) ?? '', 'http://host')?.pathname ?? '';
  if (page && isOwnHost(page, raw, settings)) {
    const { pathname } = page;
    const path = pathname.startsWith(root) ? pathname.slice(root.length) : pathname;
    if (/(?:^|\/)proxy\/+([^/]*)/.exec(path)?.[1] === params['id']) return;
  }
  throw new UserError(
    "Use the kill link in this application's own pages, in a browser that sends the Referer header.",
    'denied',
  );
}

function targetOf({ master, settings }: GatewayContext, id: string, caller: Caller): Target {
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
  if (!application) return { url };
  const { user } = application;
  const isUsers = master.ownerOf(id, { holdsSecret: false, isUser: true, user }) === user;
  return {
    url,
    owner: master.ownerOf(id, caller) ?? '',
    isAnothers: isUsers && caller.user !== user,
  };
}

/** A worker needs the visitor's token. A driver is anyone's program, and must never see it. */
async function forwardedHeaders(
  request: IncomingMessage,
  { url, owner }: Target,
): Promise<IncomingHttpHeaders> {
  const { authorization, cookie, ...headers } = withoutHopHeaders(request.headers);
  const token = owner === undefined ? tokenOf(request) : undefined;
  const otherCookies = withoutTokenCookie(cookie ?? '');
  return {
    ...headers,
    host: url.host,
    ...(token && { authorization: `Bearer ${await withoutUserSecret(token)}` }),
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
