import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import type { Reply, Request, Route } from '../../common/http/route.js';
import { lazyModule } from '../../common/lazy-module.js';
import type { Access } from '../../common/security/security.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import type { Answers } from './data/answers.js';
import type { UsageSamples } from './usage-samples.js';

const COMPRESS_ABOVE_BYTES = 32 * 1024;

const ACCESS: Record<keyof Answers, Access> = {
  summary: 'overview',
  map: 'overview',
  overview: 'overview',
  applications: 'overview',
  application: 'own',
  drivers: 'overview',
  driver: 'own',
  workers: 'overview',
  worker: 'overview',
  queues: 'overview',
  history: 'overview',
  ended: 'overview',
  usage: 'overview',
  'event-logs': 'overview',
  environment: 'view',
};

/**
 * What the pages fetch. Their shapes are in page-data.ts, and are no promised interface. The code
 * behind them loads with the first visit.
 */
export function dataRoutes(context: GatewayContext, usage: UsageSamples): Route[] {
  const answers = lazyModule(async () =>
    (await import('./data/answers.js')).createAnswers(context, usage),
  );
  return Object.entries(ACCESS).map(([name, access]) => ({
    method: 'GET',
    path: `/api/${name}`,
    access,
    handle: async (request) =>
      dataReply(request, await (await answers())[name as keyof Answers](request)),
  }));
}

/** Adds the master's time, because a browser's clock may be off. */
async function dataReply(request: Request, data: object): Promise<Reply> {
  const body = JSON.stringify({ ...data, nowMs: Date.now() });
  const headers = { 'content-type': 'application/json' };
  if (
    body.length < COMPRESS_ABOVE_BYTES ||
    !request.raw.headers['accept-encoding']?.includes('gzip')
  )
    return { status: 200, headers, body };
  const packed = await promisify(gzip)(body, { level: constants.Z_BEST_SPEED });
  return { status: 200, headers: { ...headers, 'content-encoding': 'gzip' }, body: packed };
}
