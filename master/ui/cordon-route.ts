import { UserError } from '../../common/errors.js';
import {
  jsonReply,
  type Reply,
  type Request,
  type Route,
  textReply,
} from '../../common/http/route.js';
import { cordonAs } from '../audit/deeds.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { drainRefusal } from './action-routes.js';

/** Cordons can stop a whole cluster, so the rule on who may drain holds for them too. */
export function cordonRoute(context: GatewayContext): Route {
  const handle = async (request: Request): Promise<Reply> => {
    const refusal = drainRefusal(context, request)?.replace(/\bdrain\b/g, 'cordon');
    if (refusal) {
      context.audit.failed(request, { action: 'cordon' }, refusal);
      return textReply(`${refusal}\n`, 405);
    }
    const form = new URLSearchParams([
      ...request.query,
      ...new URLSearchParams(await request.text()),
    ]);
    const [worker, ...others] = [...form.getAll('host'), ...form.getAll('id')];
    if (!worker || others.length > 0) throw new UserError('Send one host=NAME or id=WORKER_ID.');
    const undo = form.get('undo')?.toLowerCase() ?? 'false';
    if (undo !== 'true' && undo !== 'false') throw new UserError('undo must be true or false.');
    const reason = form.get('reason') ?? '';
    return jsonReply(await cordonAs(request, context, { worker, undo: undo === 'true', reason }));
  };
  return { method: 'POST', path: '/workers/cordon', access: 'admin', handle };
}
