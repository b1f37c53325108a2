import { configurationDirectory } from '../common/config/paths.js';
import type { Settings } from '../common/config/settings.js';
import { messageOf, UserError } from '../common/errors.js';
import { type Address, masterUrl, parseMasterUrl } from '../common/net/address.js';
import { isUnavailable, RpcConnection, type ServiceClient } from '../common/rpc/client.js';
import { loadSecurity, type Security } from '../common/security/security.js';
import { ClusterServiceDefinition, MasterState } from '../proto/gen/hearth/v1/cluster.js';
import { configuredMaster, masterToAsk } from './configured-master.js';

export type ClusterClient = ServiceClient<ClusterServiceDefinition>;

export const PROBE_TIMEOUT_MS = 10_000;

/** For a command that asks something and exits, and so never closes its connection. */
export async function leaderClient(settings: Settings): Promise<ClusterClient> {
  return (await connectToLeader(settings)).service(ClusterServiceDefinition);
}

/** Connects to whichever of the masters leads, following a standby's pointer. */
export async function connectToLeader(settings: Settings): Promise<RpcConnection> {
  const url = await masterToAsk(settings);
  const security = loadSecurity(settings, { isCommand: true });
  const attempts = parseMasterUrl(url).map((address) => connectIfLeader(address, security, true));
  try {
    const leader = await Promise.any(attempts);
    // A standby's pointer leads to the same master once more.
    for (const attempt of attempts)
      attempt.then((other) => other !== leader && other.close()).catch(() => {});
    return leader;
  } catch (error) {
    const errors = (error as AggregateError).errors as Error[];
    // Something listens where a handshake failed, and its message has the remedy.
    const wasAnswered = (each: Error): boolean =>
      !isUnavailable(each) || each.message.includes('The TLS handshake with');
    throw (
      errors.find(wasAnswered) ??
      new UserError(
        `No leading master at ${url}: ${errors.map(messageOf).join('; ')}. Start one, or pass another --master.${whereItLooked(settings)}`,
        'unavailable',
      )
    );
  }
}

/** The plain command does not know the folder of `hearth init`, where the master may well be named. */
function whereItLooked(settings: Settings): string {
  if (settings.isSet('spark.master') || configuredMaster(settings)) return '';
  return ` Nothing in ${configurationDirectory()} names one. If this host was set up with hearth init, run the bin/hearth in that folder.`;
}

async function connectIfLeader(
  address: Address,
  security: Security,
  mayFollow: boolean,
): Promise<RpcConnection> {
  const connection = new RpcConnection(address, security);
  const master = await connection
    .service(ClusterServiceDefinition)
    .getMaster({}, { timeoutMs: PROBE_TIMEOUT_MS })
    .catch((error: unknown) => {
      connection.abort();
      throw error;
    });
  if (master.state !== MasterState.STANDBY) return connection;
  connection.close();
  if (mayFollow && master.leaderUrl)
    return connectIfLeader(parseMasterUrl(master.leaderUrl)[0]!, security, false);
  throw new UserError(`${masterUrl(address)} is a standby`, 'unavailable');
}
