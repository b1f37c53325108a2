// The files and variables through which a child learns its settings, devices and secrets.
import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { isIP } from 'node:net';
import { join, resolve } from 'node:path';
import { formatProperties } from '../../common/config/properties.js';
import { proxyUrlOf } from '../../common/config/proxy-url.js';
import type { Settings } from '../../common/config/settings.js';
import { isLoopback, isWildcard, withBrackets, withoutBrackets } from '../../common/net/address.js';
import { logLink } from '../../common/web/links.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { isExecutor } from '../core/child-id.js';
import type { LaunchContext, LaunchSite, PlanContext } from './launch-context.js';

export type Properties = Record<string, string>;

const SECURITY_KEY = /^spark\.(authenticate|ssl\.|network\.crypto\.)/;

/** The secret itself travels in the environment, and Spark refuses a secret file outside Kubernetes. */
const SECRET_SOURCE = /^spark\.authenticate\.secret/;
const KEY_FILE = /\.(keyStore|trustStore|privateKey|certChain)$/;

/** The worker's own settings for authentication and encryption, with paths that hold in any folder. */
export function securityProperties(settings: Settings, keys = SECURITY_KEY): Properties {
  const entries = settings
    .entries()
    .filter(({ key }) => keys.test(key) && !SECRET_SOURCE.test(key));
  return Object.fromEntries(
    entries.map(({ key, value }) => [key, KEY_FILE.test(key) && value ? resolve(value) : value]),
  );
}

export function writePropertiesFile({ privateFolder }: LaunchSite, properties: Properties): string {
  const path = join(privateFolder, 'properties');
  const entries = Object.entries(properties).filter(
    ([key]) => key !== 'spark.authenticate.secret.file',
  );
  writeFileSync(path, formatProperties(Object.fromEntries(entries)), { mode: 0o600 });
  return path;
}

/** Undefined for a child that holds no device. */
export function writeResourcesFile({ spec, folder }: LaunchSite): string | undefined {
  const componentName = isExecutor(spec.id!) ? 'spark.executor' : 'spark.driver';
  const allocations = (spec.resources?.custom ?? []).map(({ name, addresses }) => ({
    id: { componentName, resourceName: name },
    addresses,
  }));
  if (allocations.length === 0) return undefined;
  const path = join(folder, '.resources.json');
  writeFileSync(path, JSON.stringify(allocations));
  return path;
}

/** A cluster-mode driver's settings: the submitter's, completed for this host. */
export function driverProperties(
  site: LaunchSite,
  submitted: Properties,
  context: PlanContext,
): Properties {
  const { advertised, bind } = context.hosts;
  const { 'spark.driver.bindAddress': submittedBind, ...given } = submitted;
  const ownBind = bind === advertised || given['spark.driver.host'] ? undefined : bind;
  const bindAddress =
    submittedBind && isHere(withoutBrackets(submittedBind), context) ? submittedBind : ownBind;
  const resourcesFile = writeResourcesFile(site);
  return {
    'spark.master': context.masterUrl(),
    'spark.driver.host': withBrackets(advertised),
    ...securityProperties(context.settings),
    ...given,
    ...(bindAddress && { 'spark.driver.bindAddress': withBrackets(bindAddress) }),
    ...(resourcesFile && { 'spark.driver.resourcesFile': resourcesFile }),
    'spark.hearth.driverId': site.spec.id!.ownerId,
  };
}

/** A submitter's bind address is often its own, which a driver on another host cannot bind. */
function isHere(host: string, { hosts }: PlanContext): boolean {
  if (isWildcard(host) || isLoopback(host) || host === hosts.advertised) return true;
  const links = Object.values(networkInterfaces()).flat();
  return isIP(host) !== 0 && links.some((link) => link?.address === host);
}

/** Spark's UI links to a child's logs by these variables. */
export function logLinks(spec: ChildSpec, context: LaunchContext): Properties {
  const { settings, workerId, webUiUrl } = context;
  const id = spec.id!;
  // The worker's own settings count only where they say more than the master's.
  const [own, masters] = [proxyUrlOf(settings), context.masterProxyUrl?.()];
  const proxy = own || (masters ?? own);
  const ownBase = proxy === undefined ? webUiUrl : `${proxy}/proxy/${workerId}`;
  // Event logs keep these links, and a master with a history answers them after the worker has gone.
  const base = spec.history ? own || spec.history.pagesUrl : ownBase;
  const prefix = isExecutor(id) ? 'SPARK_LOG_URL' : 'SPARK_DRIVER_LOG_URL';
  return {
    [`${prefix}_STDOUT`]: `${base}/${logLink(id, 'stdout')}`,
    [`${prefix}_STDERR`]: `${base}/${logLink(id, 'stderr')}`,
  };
}
