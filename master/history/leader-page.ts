import { redirectReply, type Reply, type Request } from '../../common/http/route.js';
import { parseMasterUrl } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import type { Security } from '../../common/security/security.js';
import { webUrlOrNone } from '../../common/web/links.js';
import {
  ClusterServiceDefinition,
  type MasterInfo,
  MasterState,
} from '../../proto/gen/hearth/v1/cluster.js';

const TIMEOUT_MS = 3000;

/**
 * A link to a log names the master that led when its process began. If that one now stands by, only
 * the leader can reach the worker. Undefined if this master is to answer itself.
 */
export async function leaderPage(
  { state, leaderUrl }: MasterInfo,
  { query }: Request,
  security: Security,
): Promise<Reply | undefined> {
  if (state !== MasterState.STANDBY || !leaderUrl || query.has('self')) return undefined;
  const connection = new RpcConnection(parseMasterUrl(leaderUrl)[0]!, security);
  const leader = await connection
    .service(ClusterServiceDefinition)
    .getMaster({}, { timeoutMs: TIMEOUT_MS })
    .catch(() => undefined);
  connection.abort();
  const root = leader?.state !== MasterState.STANDBY && webUrlOrNone(leader?.webUiUrl);
  return root ? redirectReply(`${root}/logPage/?${query.toString()}`) : undefined;
}
