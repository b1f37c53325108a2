import type { JWTPayload } from 'jose';
import type { Settings } from '../config/settings.js';
import { codeOf, UserError } from '../errors.js';
import { lazyModule } from '../lazy-module.js';
import { deriveKey } from './secret.js';
import type { Caller } from './caller.js';

const JWS_KEY = 'spark.org.apache.spark.ui.JWSFilter.param.secretKey';
const MIN_KEY_BYTES = 32;
/** Marks the tokens that holders of the secret send each other, only ever inside TLS. */
const PEER_KEY_ID = 'peer';
const PEER_LIFETIME_MS = 3_600_000;

const loadVerifier = lazyModule(() => import('jose/jwt/verify'));
const loadSigner = lazyModule(() => import('jose/jwt/sign'));

/** Issues and checks the JWTs that HTTP and gRPC take. */
export class Tokens {
  private readonly userKey: Buffer | undefined;
  private readonly peerKey: Buffer | undefined;

  constructor(settings: Settings, secret: string | undefined) {
    this.userKey =
      configuredKey(settings) ?? (secret ? deriveKey(secret, 'user tokens') : undefined);
    this.peerKey = secret ? deriveKey(secret, 'peer tokens') : undefined;
  }

  get canIssue(): boolean {
    return this.userKey !== undefined;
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
    if (!this.userKey) {
      throw new UserError(
        `There is no key to sign a token with. Run this where spark.authenticate and the secret, or ${JWS_KEY}, are set.`,
      );
    }
    return sign({ sub: user, ...(groups.length > 0 && { groups }) }, this.userKey, lifetimeMs);
  }

  issueForPeer(applicationId: string | undefined): Promise<string> {
    return sign({ app: applicationId }, this.peerKey!, PEER_LIFETIME_MS, PEER_KEY_ID);
  }

  async verify(token: string): Promise<Caller> {
    const { jwtVerify } = await loadVerifier();
    const keyFor = ({ kid }: { kid?: string }): Buffer =>
      (kid === PEER_KEY_ID ? this.peerKey : this.userKey)!;
    const verified = await jwtVerify(token, keyFor, {
      algorithms: ['HS256', 'HS384', 'HS512'],
    }).catch((error: unknown) => {
      const cause =
        codeOf(error) === 'ERR_JWT_EXPIRED'
          ? "has expired, or the hosts' clocks differ"
          : 'was not signed by this cluster';
      throw new UserError(`The token ${cause}. Get one with \`hearth token\`.`, 'unauthenticated');
    });
    const { sub, groups, app } = verified.payload;
    if (verified.protectedHeader.kid === PEER_KEY_ID) {
      return { holdsSecret: true, applicationId: typeof app === 'string' ? app : undefined };
    }
    return {
      holdsSecret: false,
      user: typeof sub === 'string' ? sub : 'anonymous',
      groups: Array.isArray(groups) ? groups.map(String) : [],
    };
  }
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
