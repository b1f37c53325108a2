import { describe, expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { listen } from '../../../common/net/listener.js';
import { RpcConnection } from '../../../common/rpc/client.js';
import { RpcServer } from '../../../common/rpc/server.js';
import { loadSecurity } from '../../../common/security/security.js';
import { Tokens } from '../../../common/security/tokens.js';
import { ApplicationServiceDefinition } from '../../../proto/gen/hearth/v1/application.js';
import { LogQuery } from '../../../proto/gen/hearth/v1/child.js';
import { ClusterServiceDefinition } from '../../../proto/gen/hearth/v1/cluster.js';
import { WorkerServiceDefinition } from '../../../proto/gen/hearth/v1/worker.js';
import { silentLogger as log } from '../../../tests/support/silent-logger.js';
import {
  applicationRegistration,
  driverDescription,
  startService,
  workerRegistration,
} from '../../testing/rig.js';
import { gatewayContext } from '../rest/testing/context.js';
import { serveGrpc } from './grpc-gateway.js';

const HOST = '127.0.0.1';
const SECRET = 'six-geese-a-laying';
const settings = Settings.of({
  'spark.authenticate': true,
  'spark.authenticate.secret': SECRET,
  'spark.acls.enable': true,
  'spark.ui.view.acls': 'reader',
  'spark.modify.acls': 'ann,bob',
  'spark.admin.acls': 'operator',
});

/** The first answer on a stream that opens with this message. */
function firstAnswer(stream: any, opening: unknown): Promise<any> {
  return new Promise((resolve, reject) => {
    stream.listen({ message: ({ kind }: any) => resolve(kind.value), closed: reject });
    stream.send(opening);
  });
}

async function lockedMaster() {
  const { master } = await startService();
  const security = loadSecurity(settings);
  const grpc = new RpcServer({ security, log });
  serveGrpc(grpc, { ...gatewayContext(), master, security, settings });
  const listener = await listen({
    purpose: 'a test',
    portSetting: '--port',
    host: HOST,
    port: 0,
    security: security.rpcPort,
    protocols: { grpc },
    settings,
    log,
  });
  onTestFinished(() => (grpc.close(), listener.close()));

  const client = (own: Settings) => {
    const connection = new RpcConnection({ host: HOST, port: listener.port }, loadSecurity(own));
    onTestFinished(() => connection.close());
    const cluster = connection.service(ClusterServiceDefinition);
    return {
      ...cluster,
      submit: async (user: string, token = '') =>
        (await cluster.submitDriver({ driver: driverDescription({ user }), token })).driverId,
      register: async (user: string, token?: string): Promise<string> => {
        const stream = connection.service(ApplicationServiceDefinition).attach();
        return (await firstAnswer(stream, applicationRegistration({ user }, token))).applicationId;
      },
      join: () =>
        firstAnswer(connection.service(WorkerServiceDefinition).attach(), workerRegistration()),
    };
  };
  const as = async (user: string) => {
    const token = await new Tokens(settings, SECRET).issue({
      user,
      groups: [],
      lifetimeMs: 600_000,
    });
    return client(Settings.of({ 'spark.hearth.token': token }));
  };
  return { master, as, daemon: client(settings) };
}

describe('the gRPC gateway of a locked master', () => {
  it.each(['submit', 'register'] as const)(
    "on %s takes a token's user over the claimed one, and a holder of the secret at its word",
    async (start) => {
      const { master, as, daemon } = await lockedMaster();
      const ids = [await (await as('ann'))[start]('bob'), await daemon[start]('carol')];
      expect(ids.map((id) => master.ownerOf(id))).toEqual(['ann', 'carol']);
    },
  );

  it.each(['submit', 'register'] as const)(
    'on %s takes a repeated token for a retry only from the same user',
    async (start) => {
      const { as, daemon } = await lockedMaster();
      const [ann, bob] = await Promise.all([as('ann'), as('bob')]);
      const ids = [];
      for (const each of [ann, bob, daemon, ann]) ids.push(await each[start]('ann', 'once'));
      expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 2, 0]);
    },
  );

  const READING = ['getMaster', 'getStatus', 'getApplication', 'getDriver', 'readLog'];
  const CHANGING = [...READING, 'register', 'submitDriver', 'kill'];
  it.each([
    ['stranger', []],
    ['reader', READING],
    ['ann', CHANGING],
    ['operator', [...CHANGING, 'drainWorker']],
  ])('lets %s call %j', async (user, expected) => {
    const { as, daemon } = await lockedMaster();
    const [application, driver] = [await daemon.register('bob'), await daemon.submit('bob')];
    const client = await as(user);
    const calls = {
      getMaster: () => client.getMaster({}),
      getStatus: () => client.getStatus({}),
      getApplication: () => client.getApplication({ id: application }),
      getDriver: () => client.getDriver({ id: driver }),
      readLog: () =>
        client.readLog(LogQuery.fromPartial({ child: { ownerId: driver }, stream: 'stdout' })),
      register: () => client.register(user),
      submitDriver: () => client.submit(user),
      kill: () => client.kill({ id: driver }),
      drainWorker: () => client.drainWorker({ worker: 'any' }),
      join: () => client.join(),
    };
    const allowed = [];
    for (const [name, call] of Object.entries(calls)) {
      const refusal = await call().then(
        () => undefined,
        (error) => error.kind,
      );
      expect([name, refusal]).not.toEqual([name, 'unauthenticated']);
      if (refusal !== 'denied') allowed.push(name);
    }
    expect(allowed).toEqual(expected);
  });

  it('lets a user who may only view kill their own work', async () => {
    const { as, daemon } = await lockedMaster();
    const id = await daemon.submit('reader');
    expect(await (await as('reader')).kill({ id })).toMatchObject({ killed: true });
  });

  it('takes a holder of the secret as a worker', async () => {
    const { daemon } = await lockedMaster();
    expect(await daemon.join()).toMatchObject({ masterUrl: 'spark://here:7077' });
  });
});
