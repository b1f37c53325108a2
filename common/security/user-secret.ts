import { createHmac, randomBytes } from 'node:crypto';

/** Names one of a user's secrets. It is no secret itself, so it may be stored and sent. */
export interface UserKey {
  readonly user: string;
  /** Random, and new at each rotation. */
  readonly generation: string;
}

const SHAPE = /^hearth-user\.([\w-]+)\.([0-9a-f]{16})\.[0-9a-f]{48}$/;

export function newGeneration(): string {
  return randomBytes(8).toString('hex');
}

/**
 * Any holder of the cluster's secret can work a user's secret out, so none is ever stored. The text
 * names its own key, so that a client knows who it is.
 */
export function deriveUserSecret(clusterSecret: string, { user, generation }: UserKey): string {
  const name = `hearth-user.${Buffer.from(user).toString('base64url')}.${generation}`;
  return `${name}.${createHmac('sha256', clusterSecret).update(name).digest('hex').slice(0, 48)}`;
}

/** The key that a secret says it has, if it looks like a user's. This proves nothing. */
export function readUserSecret(secret: string): UserKey | undefined {
  const [, name, generation] = SHAPE.exec(secret) ?? [];
  if (name === undefined || generation === undefined) return undefined;
  return { user: Buffer.from(name, 'base64url').toString(), generation };
}
