import { readUserSecret } from '../../common/security/user-secret.js';
import type { FindSecret } from '../../spark/auth/proof.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { LeadersUsers } from './leaders-users.js';
import { SecretSearch } from './secret-search.js';

/** Lets users' secrets complete Spark's handshakes with this master. */
export function userHandshakes(context: GatewayContext): { findSecret: FindSecret; close(): void } {
  const { master, security, log } = context;
  const search = new SecretSearch(security.secret ?? '', log);
  const leaders = new LeadersUsers(context);
  return {
    async findSecret(attempt) {
      const lists = await master.users.keys();
      // A standby grants nothing, but spark-submit in cluster mode gives up unless every master
      // completes the handshake.
      if (!lists) return search.find(attempt, [[], (await leaders.get())?.keys() ?? []]);
      const secret = await search.find(attempt, lists);
      // The user may have been removed, or the work ended, since the lists were made.
      return secret && master.users.isInUse(readUserSecret(secret)!) ? secret : undefined;
    },
    close: () => search.close(),
  };
}
