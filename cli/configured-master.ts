import type { Settings } from '../common/config/settings.js';
import { formatAddress, isWildcard, withoutBrackets } from '../common/net/address.js';
import { bestOwnAddress } from '../common/net/own-addresses.js';

const LOOPBACK = '127.0.0.1';

/** The cluster that this host's daemons are set up for, and the variable or file that says so. */
export function configuredMaster(
  settings: Settings,
  environment: NodeJS.ProcessEnv = process.env,
): { url: string; source: string } | undefined {
  const url = environment.HEARTH_MASTER_URL?.trim();
  if (url) return { url, source: 'HEARTH_MASTER_URL' };
  const host = settings.get('spark.hearth.master.host');
  if (!host) return undefined;
  const { source } = settings.entry('spark.hearth.master.host')!;
  return { url: urlOf([host], settings), source };
}

/** Whom a command asks: spark.master, the configured master, or else one on this host. */
export async function masterToAsk(settings: Settings): Promise<string> {
  const named = settings.entry('spark.master');
  // A default of local[*] or yarn is for jobs, and names no cluster to ask.
  const isForJobs =
    named?.source !== '--master' && /^\s*(local\b|yarn\b|$)/i.test(named?.value ?? '');
  if (named && !isForJobs) return named.value;
  // `hearth dev` is on loopback, and a master that was given no host is on the host's address.
  const own = async (): Promise<string> =>
    settings.get('spark.hearth.localIp') ?? (await bestOwnAddress());
  return configuredMaster(settings)?.url ?? urlOf([LOOPBACK, await own()], settings);
}

function urlOf(hosts: string[], settings: Settings): string {
  const port = settings.get('spark.hearth.master.port') || 7077;
  const addresses = hosts
    .map(withoutBrackets)
    .map((host) => formatAddress({ host: isWildcard(host) ? LOOPBACK : host, port }));
  return `spark://${[...new Set(addresses)].join(',')}`;
}
