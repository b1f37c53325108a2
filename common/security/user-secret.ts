import { createHmac, randomBytes } from 'node:crypto';

/** Names one of a user's secrets. It is no secret itself, so it may be stored and sent. */
export interface UserKey {
  readonly user: string;
  /** Random, and new at each rotation. */
  readonly generation: string;
}

export const USER_SECRET_PREFIX = 'hearth-user.';
const KEY_NAME = /^hearth-user\.([\w-]+)\.([0-9a-f]{16})$/;
const SECRET = /^(.+)\.[0-9a-f]{48}$/;
const SECRET_IN_TEXT = /hearth-user\.[\w-]{1,256}\.[0-9a-f]{16}\.[0-9a-f]{48}/g;

export function newGeneration(): string {
  return randomBytes(8).toString('hex');
}

/**
 * Any holder of the cluster's secret can work a user's secret out, so none is ever stored. The text
 * names its own key, so that a client knows who it is.
 */
export function deriveUserSecret(clusterSecret: string, key: UserKey): string {
  const name = keyName(key);
  return `${name}.${createHmac('sha256', clusterSecret).update(name).digest('hex').slice(0, 48)}`;
}

/** The key that a secret says it has, if it looks like a user's. This proves nothing. */
export function readUserSecret(secret: string): UserKey | undefined {
  return readKeyName(SECRET.exec(secret)?.[1] ?? '');
}

/** How a TLS identity or a token's `kid` names a key. */
export function keyName({ user, generation }: UserKey): string {
  return `${USER_SECRET_PREFIX}${Buffer.from(user).toString('base64url')}.${generation}`;
}

export function readKeyName(text: string): UserKey | undefined {
  const [, name, generation] = KEY_NAME.exec(text) ?? [];
  if (name === undefined || generation === undefined) return undefined;
  return { user: Buffer.from(name, 'base64url').toString(), generation };
}

export function isSameKey(a: UserKey | undefined, b: UserKey | undefined): boolean {
  return a?.user === b?.user && a?.generation === b?.generation;
}

/**
 * The secret that a peer must prove to a holder of `own`, if it says that it has this key. Nobody
 * can work out another's secret from a user's, so a user's process knows only its own.
 */
export function secretOfPeer(own: string, key: UserKey | undefined): string {
  return key && !readUserSecret(own) ? deriveUserSecret(own, key) : own;
}

export function maskUserSecrets(text: string, mask: string): string {
  return text.replace(SECRET_IN_TEXT, mask);
}
