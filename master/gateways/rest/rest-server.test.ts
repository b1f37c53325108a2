import { expect, it } from 'vitest';
import { matchPath, type Request } from '../../../common/http/route.js';
import { startRest } from './rest-server.js';
import { gatewayContext } from './testing/context.js';

const OUTER = { bind: '192.0.2.1' };
// Keeps REST's own port on loopback, whatever the master is said to bind.
const ownPort = { 'spark.master.rest.host': '127.0.0.1', 'spark.master.rest.port': 0 };

async function onRpcPort(action: string, ...setup: Parameters<typeof gatewayContext>) {
  const rest = await startRest(gatewayContext(...setup));
  await rest.close();
  const route = rest.routes.find(({ path }) => matchPath(path, `/v1/submissions/${action}`))!;
  const { status, body } = await route.handle({ params: {}, path: `/${action}` } as Request);
  return { status, url: rest.url, ...JSON.parse(String(body)) };
}

it('is off on an outer address without authentication, and says how to turn it on', async () => {
  expect(await onRpcPort('readyz', {}, OUTER)).toMatchObject({
    status: 403,
    url: undefined,
    message: expect.stringContaining('spark.master.rest.enabled=true'),
  });
  expect(await onRpcPort('readyz', ownPort, OUTER)).toMatchObject({
    status: 403,
    url: expect.stringContaining('127.0.0.1'),
  });
});

it.each([
  { 'spark.master.rest.enabled': true },
  { 'spark.authenticate': true, 'spark.authenticate.secret': 'a secret of some length' },
])('is on there with %o', async (values) => {
  expect(await onRpcPort('readyz', { ...ownPort, ...values }, OUTER)).toMatchObject({
    status: 200,
  });
});

it('is off on both ports when disabled', async () => {
  const reply = await onRpcPort('readyz', { 'spark.master.rest.enabled': false });
  expect(reply).toMatchObject({ status: 403, url: undefined });
});

it("points from a standby to the leader, in the words that Spark's client expects", async () => {
  const standby = { standby: true };
  expect(await onRpcPort('readyz', ownPort, standby)).toMatchObject({ status: 503 });
  expect(await onRpcPort('create', ownPort, standby)).toMatchObject({
    status: 200,
    success: false,
    message: 'Current state is not alive: STANDBY. The leader is spark://other:7077.',
  });
});
