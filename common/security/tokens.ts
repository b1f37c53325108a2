import { createHash, timingSafeEqual } from 'node:crypto';
import type { JWTPayload } from 'jose';
import type { Settings } from '../config/settings.js';
import { codeOf, UserError } from '../errors.js';
import { lazyModule } from '../lazy-module.js';
import { deriveKey } from './secret.js';
import type { Caller } from './caller.js';
import {
  deriveUserSecret,
  keyName,
  readKeyName,
  readUserSecret,
  secretOfPeer,
  USER_SECRET_PREFIX,
  type UserKey,
} from './user-secret.js';

const JWS_KEY = 'spark.org.apache.spark.ui.JWSFilter.param.secretKey';
const MIN_KEY_BYTES = 32;
/** Marks the tokens that holders of the secret send each other, only ever inside TLS. */
const PEER_KEY_ID = 'peer';
const PEER_LIFETIME_MS = 3_600_000;
const SESSION_MS = 86_400_000;

const loadVerifier = lazyModule(() => import('jose/jwt/verify'));
const loadSigner = lazyModule(() => import('jose/jwt/sign'));

export type Channel = 'grpc' | 'http';

/** Issues and checks the JWTs that HTTP and gRPC take. */
export class Tokens {
  /** Signs the tokens that name a user. A user's secret yields none. */
  private readonly signingKey: Buffer | undefined;
  private readonly peerKey: Buffer | undefined;
  private readonly own: UserKey | undefined;

  constructor(
    settings: Settings,
    private readonly secret: string | undefined,
  ) {
    this.own = readUserSecret(secret ?? '');
    this.signingKey =
      configuredKey(settings) ??
      (secret && !this.own ? deriveKey(secret, 'user tokens') : undefined);
    this.peerKey = secret ? deriveKey(secret, 'peer tokens') : undefined;
  }

  get canIssue(): boolean {
    return this.signingKey !== undefined;
  }

  issue({
    user,
    groups,
    lifetimeMs,
  }: {
    user: string;
    groups: string[];
    lifetimeMs: number;
  }): Promise<string> {
    if (!this.signingKey && this.own) {
      throw new UserError(
        `This is the secret of the user ${this.own.user}, and only the cluster's secret signs tokens. Use your secret itself: commands, the sign-in page and "Authorization: Bearer" all take it.`,
        'denied',
      );
    }
    if (!this.signingKey) {
      throw new UserError(
        `There is no key to sign a token with. Run this where spark.authenticate and the secret, or ${JWS_KEY}, are set.`,
      );
    }
    return sign({ sub: user, ...(groups.length > 0 && { groups }) }, this.signingKey, lifetimeMs);
  }

  issueForPeer(applicationId: string | undefined): Promise<string> {
    const kid = this.own ? keyName(this.own) : PEER_KEY_ID;
    return sign({ app: applicationId }, this.peerKey!, PEER_LIFETIME_MS, kid);
  }

  /** Over HTTP, a user's secret itself may stand in for a token. */
  async verify(token: string, channel: Channel): Promise<Caller> {
    if (channel === 'http' && token.startsWith(USER_SECRET_PREFIX)) return this.verifySecret(token);
    const { jwtVerify } = await loadVerifier();
    let key: UserKey | undefined;
    const keyFor = ({ kid }: { kid?: string }): Buffer => {
      key = readKeyName(String(kid));
      if (!key) return (kid === PEER_KEY_ID ? this.peerKey : this.signingKey)!;
      const purpose = channel === 'http' ? 'web sessions' : 'peer tokens';
      return deriveKey(secretOfPeer(this.secret!, key), purpose);
    };
    const verified = await jwtVerify(token, keyFor, {
      algorithms: ['HS256', 'HS384', 'HS512'],
    }).catch((error: unknown) => {
      throw notVerified(codeOf(error) === 'ERR_JWT_EXPIRED', key !== undefined);
    });
    const { sub, groups, app } = verified.payload;
    const applicationId = typeof app === 'string' ? app : undefined;
    if (key && !this.own) return { holdsSecret: false, ...key, applicationId };
    if (key || verified.protectedHeader.kid === PEER_KEY_ID)
      return { holdsSecret: true, applicationId };
    return {
      holdsSecret: false,
      user: typeof sub === 'string' ? sub : 'anonymous',
      groups: Array.isArray(groups) ? groups.map(String) : [],
    };
  }

  private verifySecret(given: string): Caller {
    const key = readUserSecret(given);
    const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
    if (
      key &&
      this.secret &&
      timingSafeEqual(digestOf(given), digestOf(deriveUserSecret(this.secret, key)))
    )
      return { holdsSecret: false, ...key };
    throw notVerified(false, true);
  }
}

/**
 * What to keep in a cookie or pass on in place of a user's secret: a token that expires, and that
 * only HTTP takes. Any other token stays as it is.
 */
export async function withoutUserSecret(token: string): Promise<string> {
  const key = readUserSecret(token);
  return key ? sign({}, deriveKey(token, 'web sessions'), SESSION_MS, keyName(key)) : token;
}

function notVerified(hasExpired: boolean, isUsers: boolean): UserError {
  const expired = "has expired, or the hosts' clocks differ";
  const message = isUsers
    ? hasExpired
      ? `The proof of your secret ${expired}. In a browser, sign in again.`
      : "That is not a user's secret of this cluster. An admin makes one with `hearth user add` or `rotate`."
    : `The token ${hasExpired ? expired : 'was not signed by this cluster'}. Get one with \`hearth token\`.`;
  return new UserError(message, 'unauthenticated');
}

/** A token as people paste it: perhaps quoted, wrapped over lines, or with its header's prefix. */
export function pastedToken(text: string): string {
  const token = text.replace(/^[\s"']*Bearer\s|[\s"']/gi, '');
  if (/^[\w.-]+$/.test(token)) return token;
  throw new UserError('That is not a token. Get one with `hearth token`.', 'unauthenticated');
}

async function sign(
  claims: JWTPayload,
  key: Buffer,
  lifetimeMs: number,
  kid?: string,
): Promise<string> {
  const { SignJWT } = await loadSigner();
  return new SignJWT(claims)
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT', kid })
    .setExpirationTime(new Date(Date.now() + lifetimeMs))
    .sign(key);
}

function configuredKey(settings: Settings): Buffer | undefined {
  const encoded = settings.get(JWS_KEY);
  if (encoded === undefined) return undefined;
  const key = Buffer.from(encoded, 'base64url');
  if (key.length >= MIN_KEY_BYTES) return key;
  throw new UserError(
    `${JWS_KEY} must be base64url for ${MIN_KEY_BYTES} bytes or more. Make one with: openssl rand -base64 32 | tr '+/' '-_'`,
  );
}
