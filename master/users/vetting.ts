import { type Caller, provenKey } from '../../common/security/caller.js';
import type { CallerVetter } from '../../common/security/security.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { LeadersUsers } from './leaders-users.js';
import { demandNotRemoved } from './ownership.js';
import type { Roster } from './registry.js';

/** Holds each caller of this master against its users, or on a standby against the leader's. */
export function callerVetter(
  context: Pick<GatewayContext, 'master' | 'security' | 'log'>,
): CallerVetter {
  const { master, security } = context;
  const leaders = new LeadersUsers(context);
  return async (caller) => {
    const key = provenKey(caller);
    const lapsed = key && (await master.users.lapseOf(key));
    if (lapsed) return { ...caller, lapsed };
    if (key || caller.user === undefined || security.secret === undefined) return caller;
    const roster = (await master.users.roster()) ?? (await leaders.get());
    if (roster) return vetToken(roster, caller);
    // Nobody can say whose token this is, and the history holds everyone's work and logs.
    return master.history ? { ...caller, isUser: true } : caller;
  };
}

/** Notes whether a token's user is a registered one. Throws if that user was removed. */
function vetToken(roster: Roster, caller: Caller): Caller {
  demandNotRemoved(roster, caller.user!);
  return roster.get(caller.user!) ? { ...caller, isUser: true } : caller;
}
