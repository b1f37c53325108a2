import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { UserError } from '../errors.js';
import type { Security } from '../security/security.js';
import { pastedToken, withoutUserSecret } from '../security/tokens.js';
import type { OnTurnedAway } from '../security/turned-away.js';
import { html } from '../web/html.js';
import { BRAND, pageReply, rootOf } from '../web/page.js';
import type { Reply, Route } from './route.js';

const COOKIE = 'hearth_token';
const COOKIE_PATTERN = new RegExp(`(?:^|;\\s*)${COOKIE}=([\\w.-]+)`);

/** A script's bearer token, or a signed-in browser's. */
export function tokenOf({ headers }: IncomingMessage): string | undefined {
  return (
    /^Bearer +(\S+)/i.exec(headers.authorization ?? '')?.[1] ??
    COOKIE_PATTERN.exec(headers.cookie ?? '')?.[1]
  );
}

export function withoutTokenCookie(cookies: string): string {
  return cookies
    .split(/;\s*/)
    .filter((cookie) => !cookie.startsWith(`${COOKIE}=`))
    .join('; ');
}

export function setsTokenCookie(header: string): boolean {
  return header.split(';', 1)[0]!.includes(COOKIE);
}

/** Shown in place of any page that a browser may not see yet. `next` is relative to the root. */
export function signInPage(path: string, next: string, problem?: string): Reply {
  const body = html`<main class="sign-in">
    <form class="card" method="post" action="sign-in">
      <div class="brand">${BRAND}</div>
      <h1>Sign in</h1>
      <p class="muted">
        Paste your own secret, or what <code>hearth token</code> prints on a host that has the
        cluster's secret.
      </p>
      ${problem ? html`<p class="notice bad" role="alert">${problem}</p>` : ''}
      <label for="token">Token</label>
      <input id="token" name="token" type="password" autocomplete="off" required autofocus />
      <input type="hidden" name="next" value="${next}" />
      <button class="primary">Sign in</button>
    </form>
  </main>`;
  return pageReply({ title: 'Sign in', root: rootOf(path), body, status: 401 });
}

export function signInRoutes({
  security,
  onTurnedAway,
}: {
  security: Security;
  onTurnedAway?: OnTurnedAway;
}): Route[] {
  const signIn: Route['handle'] = async (request) => {
    const form = new URLSearchParams(await request.text());
    const next = form.get('next') ?? '';
    try {
      const token = pastedToken(form.get('token') ?? '');
      const caller = await security.authenticate(token, 'http');
      if (caller.lapsed?.kind === 'unauthenticated') throw caller.lapsed;
      const session = await withoutUserSecret(token);
      // "./" keeps the redirect on this site, whatever the form said.
      return withCookie(`./${next.replace(/[^!-~]/g, '')}`, session, request.raw);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      onTurnedAway?.({ caller: undefined, address: request.address, request: 'sign-in', error });
      return signInPage(request.path, next, error.message);
    }
  };
  return [
    // It checks the token in its form.
    { method: 'POST', path: '/sign-in', access: 'public', handle: signIn },
    {
      method: 'POST',
      path: '/sign-out',
      access: 'proven',
      handle: ({ raw }) => withCookie('./', '; Max-Age=0', raw),
    },
  ];
}

/** No Path is given, so that under a path prefix the cookie is the prefix's alone. */
function withCookie(location: string, value: string, { socket, headers }: IncomingMessage): Reply {
  const secure = socket instanceof TLSSocket || headers['x-forwarded-proto'] === 'https';
  return {
    status: 303,
    headers: {
      location,
      'set-cookie': `${COOKIE}=${value}; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`,
    },
  };
}
