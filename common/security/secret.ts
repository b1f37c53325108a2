import { createHmac } from 'node:crypto';
import type { Settings } from '../config/settings.js';
import { readTextFile } from '../config/text-file.js';
import { messageOf, UserError } from '../errors.js';
import { readUserSecret, USER_SECRET_PREFIX } from './user-secret.js';

/** The settings that give the run of a cluster, besides its secret. */
export const CREDENTIAL_KEYS = [
  'spark.org.apache.spark.ui.JWSFilter.param.secretKey',
  'spark.hearth.zookeeper.secret',
  'spark.hearth.token',
] as const;

/** The cluster's secret or a user's, if authentication is on and this process was given it. */
export function readSecret(settings: Settings): string | undefined {
  if (!settings.get('spark.authenticate')) return undefined;
  const file = settings.get('spark.authenticate.secret.file');
  const secret =
    settings.get('spark.authenticate.secret') || (file ? readSecretFile(file) : undefined);
  if (secret?.includes(USER_SECRET_PREFIX) && !readUserSecret(secret))
    throw new UserError(
      "The secret is part of a user's secret, or has more around it. Give exactly what `hearth user add` or `rotate` printed, without quotes.",
    );
  return secret;
}

/** A daemon with a user's secret would take that user for the cluster. */
export function refuseUserSecret(secret: string | undefined, role: string): void {
  const key = readUserSecret(secret ?? '');
  if (!key) return;
  throw new UserError(
    `The ${role} was given the secret of the user ${key.user}. Give it the cluster's secret, in spark.authenticate.secret.file.`,
  );
}

function readSecretFile(file: string): string {
  let secret: string;
  try {
    secret = readTextFile(file).trim();
  } catch (error) {
    throw new UserError(`Cannot read spark.authenticate.secret.file: ${messageOf(error)}`);
  }
  if (secret === '')
    throw new UserError(`${file} (spark.authenticate.secret.file) is empty. Put the secret in it.`);
  return secret;
}

export function missingSecret(): UserError {
  return new UserError(
    'spark.authenticate is on, but there is no secret. Set spark.authenticate.secret.file or spark.authenticate.secret.',
  );
}

/** A key for one purpose, so that nothing made for one can be used for another. */
export function deriveKey(
  secret: string,
  purpose: 'user tokens' | 'peer tokens' | 'web sessions' | 'tls',
): Buffer {
  return createHmac('sha256', secret).update(`hearth ${purpose}`).digest();
}
