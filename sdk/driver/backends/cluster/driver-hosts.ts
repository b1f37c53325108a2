import type { Settings } from '../../../../common/config/settings.js';
import { isLoopback, parseMasterUrl } from '../../../../common/net/address.js';
import { type Hosts, resolveHosts } from '../../../../common/net/hosts.js';
import { RpcConnection } from '../../../../common/rpc/client.js';
import type { Security } from '../../../../common/security/security.js';
import { ClusterServiceDefinition } from '../../../../proto/gen/hearth/v1/cluster.js';

const HOST_KEYS = [
  'spark.driver.host',
  'spark.driver.bindAddress',
  'spark.hearth.localIp',
  'spark.hearth.localHostname',
] as const;
const ASK_TIMEOUT_MS = 5000;

/** Where the driver listens. For a cluster that lives on loopback, it stays off the network too. */
export async function driverHosts(settings: Settings, security: Security): Promise<Hosts> {
  const local =
    !HOST_KEYS.some((key) => settings.isSet(key)) && (await livesOnLoopback(settings, security));
  return resolveHosts(settings, {
    host: local ? '127.0.0.1' : settings.get('spark.driver.host'),
    bindAddress: settings.get('spark.driver.bindAddress'),
  });
}

/** A master that is dialled as localhost may still have workers elsewhere, so it is asked its name. */
async function livesOnLoopback(settings: Settings, security: Security): Promise<boolean> {
  const masters = parseMasterUrl(settings.get('spark.master') ?? '');
  if (!masters.every(({ host }) => isLoopback(host))) return false;
  const connection = new RpcConnection(masters[0]!, security);
  try {
    const { url } = await connection
      .service(ClusterServiceDefinition)
      .getMaster({}, { timeoutMs: ASK_TIMEOUT_MS });
    return isLoopback(parseMasterUrl(url)[0]!.host);
  } catch {
    // Registration comes next, and says what is wrong.
    return true;
  } finally {
    connection.close();
  }
}
