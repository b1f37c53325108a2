import { messageOf } from '../../common/errors.js';
import { parseMasterUrl } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { keysOf, type Roster } from './registry.js';

const FRESH_FOR_MS = 1000;
const ASK_TIMEOUT_MS = 3000;

/** A standby cannot read the store, so it asks the leader who the users are. */
export class LeadersUsers {
  private roster: Roster | undefined;
  private asking: Promise<void> | undefined;
  private askedAtMs = -Infinity;

  constructor(private readonly context: Pick<GatewayContext, 'master' | 'security' | 'log'>) {}

  /** The last answer if the leader gives none now. Undefined if no leader has ever answered. */
  async get(): Promise<Roster | undefined> {
    if (performance.now() - this.askedAtMs > FRESH_FOR_MS)
      await (this.asking ??= this.ask().finally(() => {
        this.asking = undefined;
        this.askedAtMs = performance.now();
      }));
    return this.roster;
  }

  private async ask(): Promise<void> {
    const { master, security, log } = this.context;
    const { state, leaderUrl } = master.info();
    if (state !== MasterState.STANDBY || !leaderUrl) return;
    const connection = new RpcConnection(parseMasterUrl(leaderUrl)[0]!, security);
    try {
      const { users, removedNames } = await connection
        .service(UserServiceDefinition)
        .listUsers({ withRemoved: true }, { timeoutMs: ASK_TIMEOUT_MS });
      const byName = new Map(users.map((user) => [user.name, user]));
      const [keys, removed] = [keysOf(users), new Set(removedNames)];
      this.roster = {
        get: (name) => byName.get(name),
        isRemoved: (name) => removed.has(name),
        keys: () => keys,
      };
    } catch (error) {
      log.debug(`could not ask the leader for its users: ${messageOf(error)}`);
    } finally {
      connection.abort();
    }
  }
}
