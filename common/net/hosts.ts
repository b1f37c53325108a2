import type { Settings } from '../config/settings.js';
import { isLoopback, isWildcard, withoutBrackets } from './address.js';
import { bestOwnAddress, everyAddress } from './own-addresses.js';

export interface Hosts {
  /** The address to listen on. */
  bind: string;
  /** The name that others are told to dial. */
  advertised: string;
  /** Where a web UI listens, if not on `bind` alone. Only the first must succeed. */
  web?: string[];
}

/** Completes a process's host and bind-address settings as Spark does. */
export async function resolveHosts(
  settings: Settings,
  given: { host?: string; bindAddress?: string },
): Promise<Hosts> {
  const [host, localHostname, localIp, bindAddress] = [
    given.host,
    settings.get('spark.hearth.localHostname'),
    settings.get('spark.hearth.localIp'),
    given.bindAddress,
  ].map((each) => each && withoutBrackets(each));
  const advertised =
    [host, localHostname, localIp, bindAddress].find((each) => each && !isWildcard(each)) ??
    (await bestOwnAddress());
  const bind = bindAddress ?? host ?? localIp ?? advertised;
  return { advertised, bind, web: bindAddress ? [bind] : webAddresses(bind, localIp) };
}

/**
 * Spark's pages listen on SPARK_LOCAL_IP, or else everywhere. Hearth's also answer where their
 * links point, and stay off the network if their daemon was put on loopback.
 */
function webAddresses(bind: string, localIp: string | undefined): string[] {
  if (!localIp) return [isLoopback(bind) || isWildcard(bind) ? bind : everyAddress()];
  return isWildcard(localIp) ? [localIp] : [...new Set([bind, localIp])];
}
