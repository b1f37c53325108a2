import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';
import { isLoopback } from '../net/address.js';

/** Refuses a change that a page of another site asked for. Scripts send neither header, and pass. */
export function refuseOtherSites(
  request: IncomingMessage,
  settings: Settings,
  open: boolean,
): void {
  const { origin, 'sec-fetch-site': site } = request.headers;
  if (origin === undefined && site === undefined) return;
  const from = URL.parse(origin ?? '');
  const proxy = URL.parse(settings.get('spark.ui.reverseProxyUrl') ?? '');
  // Browsers send Sec-Fetch-Site only to HTTPS and loopback.
  const sameOrigin =
    site === undefined
      ? from !== null && isOwnHost(from, request, settings)
      : site === 'same-origin' || site === 'none';
  if (!sameOrigin)
    throw new UserError('A page of another site may not change this cluster.', 'denied');

  // Any site can point its own name at loopback, where a cluster is often left open.
  if (!open || !from || !isLoopback(request.socket.localAddress ?? '')) return;
  const ownNames = [
    'localhost',
    hostname().toLowerCase(),
    settings.get('spark.hearth.publicDns'),
    proxy?.hostname,
  ];
  if (isIP(from.hostname.replace(/[[\]]/g, '')) || ownNames.includes(from.hostname)) return;
  throw new UserError(
    `This cluster does not know itself as ${from.hostname}. If that is your proxy, set spark.ui.reverseProxyUrl.`,
    'denied',
  );
}

/** Whether a URL names this server, as the browser that sent the request knows it. */
export function isOwnHost(
  { host }: URL,
  { headers }: IncomingMessage,
  settings: Settings,
): boolean {
  const proxy = URL.parse(settings.get('spark.ui.reverseProxyUrl') ?? '');
  return [headers.host, headers['x-forwarded-host'], proxy?.host].includes(host);
}

export function securityHeaders(settings: Settings): OutgoingHttpHeaders {
  const framer = settings.get('spark.ui.allowFramingFrom');
  const strictTransport = settings.get('spark.ui.strictTransportSecurity');
  return {
    'cache-control': 'no-store',
    'referrer-policy': 'same-origin',
    'x-xss-protection': settings.get('spark.ui.xXssProtection'),
    ...(framer
      ? { 'content-security-policy': `frame-ancestors 'self' ${framer}` }
      : { 'x-frame-options': 'SAMEORIGIN' }),
    ...(settings.get('spark.ui.xContentTypeOptions.enabled') && {
      'x-content-type-options': 'nosniff',
    }),
    ...(strictTransport && { 'strict-transport-security': strictTransport }),
  };
}
