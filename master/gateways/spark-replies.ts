// What Spark's clients are told, whether they ask over RPC or REST.
import { UserError } from '../../common/errors.js';
import { stateName } from '../../common/format.js';
import type { Actor } from '../../common/security/turned-away.js';
import { type MasterInfo, MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { killAs } from '../audit/deeds.js';
import type { GatewayContext } from './gateway-context.js';

/** Clients keep trying the other masters only if a refusal begins with this. */
const STANDBY_PREFIX = 'Current state is not alive';

/** What a master that does not lead answers, in the words that Spark's clients look for. */
export function standbyRefusal({ state, leaderUrl }: MasterInfo): string {
  return `${STANDBY_PREFIX}: ${stateName(state)}. ${leaderUrl ? `The leader is ${leaderUrl}.` : 'No leader is known yet.'}`;
}

/** Logs why a request was turned down, and returns what its sender is to be told. */
export function refusalText(error: unknown, { master, log }: GatewayContext): string {
  if (error instanceof UserError) {
    if (error.kind === 'unavailable' && master.info().state === MasterState.STANDBY)
      return standbyRefusal(master.info());
    log.warn(`refused a Spark client: ${error.message}`);
    return error.message;
  }
  log.error({ err: error }, "a Spark client's request failed");
  return "Internal error: see the master's log.";
}

export async function killDriver(
  id: string,
  actor: Actor,
  context: GatewayContext,
): Promise<{ success: boolean; message: string }> {
  const { master } = context;
  try {
    await master.loaded();
    if (master.driver(id) && (await killAs(actor, context, id)).killed)
      return { success: true, message: `Kill request for ${id} submitted` };
    return { success: false, message: `Driver ${id} has already finished or does not exist` };
  } catch (error) {
    return { success: false, message: refusalText(error, context) };
  }
}
