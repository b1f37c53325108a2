import { messageOf } from '../../common/errors.js';
import { parseMasterUrl } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import type { UserKey } from '../../common/security/user-secret.js';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { keysOf } from './registry.js';

const FRESH_FOR_MS = 1000;
const ASK_TIMEOUT_MS = 5000;

/**
 * A standby cannot read the store, so it asks the leader who the users are. It grants them nothing,
 * but spark-submit in cluster mode gives up unless every master completes the handshake.
 */
export class LeadersKeys {
  private keys: readonly UserKey[] = [];
  private asking: Promise<void> | undefined;
  private askedAtMs = -Infinity;

  constructor(private readonly context: GatewayContext) {}

  async get(): Promise<readonly UserKey[]> {
    if (performance.now() - this.askedAtMs > FRESH_FOR_MS)
      await (this.asking ??= this.ask().finally(() => {
        this.asking = undefined;
        this.askedAtMs = performance.now();
      }));
    return this.keys;
  }

  private async ask(): Promise<void> {
    const { master, security, log } = this.context;
    const { state, leaderUrl } = master.info();
    if (state !== MasterState.STANDBY || !leaderUrl) return;
    const connection = new RpcConnection(parseMasterUrl(leaderUrl)[0]!, security);
    try {
      const service = connection.service(UserServiceDefinition);
      this.keys = keysOf((await service.listUsers({}, { timeoutMs: ASK_TIMEOUT_MS })).users);
    } catch (error) {
      log.debug(`could not ask the leader for its users: ${messageOf(error)}`);
    } finally {
      connection.abort();
    }
  }
}
