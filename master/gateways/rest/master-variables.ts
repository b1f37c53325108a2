import { createRedactor } from '../../../common/config/redaction.js';
import { UserError } from '../../../common/errors.js';
import { CREDENTIAL_KEYS } from '../../../common/security/secret.js';
import type { GatewayContext } from '../gateway-context.js';

/** Replaces each value that is exactly `{{NAME}}` with the master's variable, if it has one. */
export function withMasterVariables(
  values: Record<string, string>,
  context: GatewayContext,
): Record<string, string> {
  const expand = (written: string): string => {
    const name = /^\{\{(\w+)\}\}$/.exec(written)?.[1];
    if (name === undefined || !Object.hasOwn(process.env, name)) return written;
    const value = process.env[name]!;
    refuseSecret(name, value, context);
    return value;
  };
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, expand(value)]));
}

function refuseSecret(name: string, value: string, { settings, security }: GatewayContext): void {
  const secrets = [security.secret, ...CREDENTIAL_KEYS.map((key) => settings.entry(key)?.value)];
  if (name.startsWith('_SPARK_') || secrets.some((secret) => secret && value.includes(secret)))
    throw new UserError(`{{${name}}} would reveal a secret of the cluster.`, 'denied');
  if (settings.get('spark.hearth.rest.sharedVariables').includes(name)) return;
  if (
    createRedactor(settings)(name, value) !== value ||
    /(^|_)(KEY|PASS\w*|CREDENTIALS?)$/i.test(name)
  ) {
    throw new UserError(
      `{{${name}}} looks like a secret of the master. To share it with submissions, add it to spark.hearth.rest.sharedVariables there.`,
      'denied',
    );
  }
}
