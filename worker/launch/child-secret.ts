// A user's child gets that user's secret, and nothing else that the cluster trusts.
import { resolve } from 'node:path';
import { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { deriveUserSecret, type UserKey } from '../../common/security/user-secret.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { extractSparkProperties } from '../jvm/java-command.js';
import { Credentials, sharesTlsKey } from './credentials.js';
import { withheldEnvironment, withholdVariables } from './environment.js';
import type { LaunchContext, LaunchPlan, LaunchSite } from './launch-context.js';

type Planner = (site: LaunchSite, context: LaunchContext) => Promise<LaunchPlan>;

const KEY_FILE = /^spark\.ssl\.(rpc\.)?(keyStore|privateKey)$/;

/** The user's secret that a child gets. Undefined for one that gets the cluster's. */
export function userKeyOf({ user, owner }: ChildSpec): UserKey | undefined {
  const generation = owner?.secretGeneration;
  return generation === undefined ? undefined : { user: owner!.secretUser ?? user, generation };
}

/** Call before the worker starts any process. */
export function withholdCredentials(settings: Settings, clusterSecret: string | undefined): void {
  if (clusterSecret === undefined) return;
  const credentials = new Credentials(settings, clusterSecret);
  withholdVariables((name, value) => credentials.areIn(name, value));
}

/** Has a launch planned with the child's secret, and with only those settings that it may know. */
export async function planWithSecret(
  site: LaunchSite,
  context: LaunchContext,
  planner: Planner,
): Promise<LaunchPlan> {
  const key = userKeyOf(site.spec);
  const { secret } = context.security;
  if (!key || secret === undefined) {
    const plan = await planner({ ...site, secret }, context);
    return { ...plan, environment: { ...withheldEnvironment(), ...plan.environment } };
  }

  demandUsableTls(site.spec, context);
  const credentials = new Credentials(context.settings, secret);
  const entries = context.settings.entries();
  const withheldKeys = entries
    .filter((entry) => credentials.areIn(entry.key, entry.value))
    .map((entry) => entry.key);
  const plan = await planner(
    { ...site, secret: deriveUserSecret(secret, key), withheldKeys },
    {
      ...context,
      settings: new Settings(entries.filter((each) => !withheldKeys.includes(each.key))),
    },
  );
  if (
    [...plan.command, ...Object.values(plan.environment)].some((each) =>
      credentials.areWithin(each),
    )
  )
    throw new UserError(
      `A credential of the cluster would be in the command or variables of a process of ${key.user}. Take it out of the submission, and out of java-opts on the worker ${context.hosts.advertised}.`,
    );
  return plan;
}

/** Without the worker's key, a child that needs one would fail later, and not say why. */
function demandUsableTls(spec: ChildSpec, { settings, hosts }: LaunchContext): void {
  const sparkTls = settings.get('spark.ssl.rpc.enabled');
  if (sharesTlsKey(settings) || !(sparkTls || settings.get('spark.ssl.enabled'))) return;
  const refuse = (cause: string, remedy: string): never => {
    throw new UserError(
      `The worker ${hosts.advertised} keeps its TLS key from users' processes, but ${cause}. ${remedy}, or set spark.hearth.worker.shareTlsKey=true on the workers.`,
    );
  };
  const workersKeys = keyFiles(
    Object.fromEntries(settings.entries().map((each) => [each.key, each.value])),
  );
  const trustStore = settings.get('spark.ssl.rpc.trustStore');
  if (trustStore && workersKeys.includes(resolve(trustStore)))
    refuse('its trust store is the same file', 'Give it a trust store without the key');

  const kind = spec.launch?.kind;
  if (kind?.$case === 'sparkExecutor' || kind?.$case === 'sparkDriver') {
    const properties = {
      ...(kind.$case === 'sparkDriver' && kind.value.properties),
      ...extractSparkProperties(kind.value.jvm?.javaOptions ?? []).properties,
    };
    const hasOwnKey =
      !/^true$/i.test(properties['spark.ssl.useNodeLocalConf'] ?? '') &&
      keyFiles(properties).some((file) => !workersKeys.includes(file));
    if (sparkTls && !hasOwnKey)
      refuse('spark.ssl.rpc.enabled needs a key', 'Give the application one of its own');
  } else if (kind?.$case !== 'command' && settings.get('spark.ssl.rpc.needClientAuth')) {
    refuse('needClientAuth demands a key of them', 'Set spark.ssl.rpc.needClientAuth=false');
  }
}

function keyFiles(properties: Record<string, string>): string[] {
  return Object.entries(properties)
    .filter(([key, value]) => value && KEY_FILE.test(key))
    .map(([, value]) => resolve(value));
}
