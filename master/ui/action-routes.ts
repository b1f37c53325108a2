import { networkInterfaces } from 'node:os';
import { UserError } from '../../common/errors.js';
import {
  jsonReply,
  redirectReply,
  type Reply,
  type Request,
  type Route,
  textReply,
} from '../../common/http/route.js';
import { isLoopback } from '../../common/net/address.js';
import { rootOf } from '../../common/web/page.js';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { drainAs, killAs } from '../audit/deeds.js';
import type { GatewayContext } from '../gateways/gateway-context.js';

/** Spark's routes that kill and drain. */
export function actionRoutes(context: GatewayContext): Route[] {
  const { master, settings } = context;
  const killRoutes: Route[] = [
    {
      method: 'POST',
      path: '/app/kill',
      access: 'overview',
      handle: (request) => kill(context, request, (id) => master.application(id) !== undefined),
    },
    {
      method: 'POST',
      path: '/driver/kill',
      access: 'overview',
      handle: (request) => kill(context, request, (id) => master.driver(id) !== undefined),
    },
  ];
  return [
    ...(settings.get('spark.ui.killEnabled') ? killRoutes : []),
    {
      method: 'POST',
      path: '/workers/kill',
      access: 'admin',
      handle: (request) => drain(context, request),
    },
  ];
}

/** Undefined if this caller may drain workers over HTTP. */
export function drainRefusal(
  { settings }: GatewayContext,
  { caller, raw }: Request,
): string | undefined {
  const mode = settings.get('spark.master.ui.decommission.allow.mode');
  if (mode === 'ALLOW') return undefined;
  if (
    mode === 'LOCAL' &&
    (caller.user !== undefined || isOwnAddress(raw.socket.remoteAddress ?? ''))
  )
    return undefined;
  return `spark.master.ui.decommission.allow.mode is ${mode}, so you cannot drain over HTTP. Use \`hearth drain\`, or set it to ALLOW.`;
}

async function kill(
  context: GatewayContext,
  request: Request,
  exists: (id: string) => boolean,
): Promise<Reply> {
  const { master, security } = context;
  const form = await formOf(request);
  const id = form.get('id') ?? '';
  const owner = exists(id) ? master.ownerOf(id, request.caller) : undefined;
  const authorize = (): void => security.authorize(request.caller, 'modify', owner);
  const acts = owner !== undefined && form.get('terminate')?.toLowerCase() === 'true';
  if (!acts) authorize();
  const outcome = acts ? await killAs(request, context, id, authorize) : undefined;
  // As in Spark, a form gets its redirect whether or not anything happened.
  if (!request.raw.headers.accept?.includes('application/json'))
    return redirectReply(rootOf(request.path));
  if (!outcome)
    throw new UserError(
      'Nothing was killed. Send an id that this master lists, and terminate=true.',
      'not-found',
    );
  return jsonReply(outcome);
}

async function drain(context: GatewayContext, request: Request): Promise<Reply> {
  const { master } = context;
  const refusal = drainRefusal(context, request);
  if (refusal) {
    context.audit.failed(request, { action: 'drain' }, refusal);
    return textReply(`${refusal}\n`, 405);
  }
  if (master.info().state === MasterState.STANDBY)
    throw new UserError('This master is a standby. Ask the leader.', 'not-found');
  const form = await formOf(request);
  const workerIds: string[] = [];
  for (const worker of [...form.getAll('host'), ...form.getAll('id')]) {
    try {
      const undo = form.get('undo') === 'true';
      workerIds.push(...(await drainAs(request, context, worker, { undo })));
    } catch (error) {
      if (!(error instanceof UserError && error.kind === 'not-found')) throw error;
    }
  }
  if (workerIds.length === 0)
    throw new UserError('No live worker matches. Send host=NAME or id=WORKER_ID.', 'not-found');
  return jsonReply({ workerIds });
}

async function formOf(request: Request): Promise<URLSearchParams> {
  return new URLSearchParams([...request.query, ...new URLSearchParams(await request.text())]);
}

function isOwnAddress(address: string): boolean {
  const plain = address.replace(/^::ffff:/, '');
  return (
    isLoopback(plain) ||
    Object.values(networkInterfaces())
      .flat()
      .some((link) => link?.address === plain)
  );
}
