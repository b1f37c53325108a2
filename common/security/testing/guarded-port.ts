import { onTestFinished } from 'vitest';
import {
  DescribeResponse,
  ShuffleServiceDefinition,
} from '../../../proto/gen/hearth/v1/shuffle.js';
import { silentLogger as log } from '../../../tests/support/silent-logger.js';
import { Settings } from '../../config/settings.js';
import { jsonReply } from '../../http/route.js';
import { createHttpServer } from '../../http/server.js';
import { listen } from '../../net/listener.js';
import { RpcConnection } from '../../rpc/client.js';
import { RpcServer } from '../../rpc/server.js';
import { type Access, type Caller, loadSecurity } from '../security.js';

type Values = Record<string, string | boolean>;

/** A port with one gRPC method and one HTTP route, which records who got through. */
export async function guardedPort(values: Values, access: Exclude<Access, 'public'> = 'view') {
  const settings = Settings.of(values);
  const security = loadSecurity(settings);
  const callers: Caller[] = [];
  const grpc = new RpcServer({ security, log });
  grpc.add(ShuffleServiceDefinition, access, {
    describe: () => DescribeResponse.create(),
    registerExecutor: () => ({}),
    declareOwner: () => ({}),
    removeApplication: (_request, { caller }) => (callers.push(caller), {}),
  });
  const http = createHttpServer({
    routes: [{ method: 'ANY', path: '/who', access, handle: ({ caller }) => jsonReply(caller) }],
    security,
    settings,
    log,
  });
  const listener = await listen({
    purpose: 'a test',
    portSetting: '--port',
    host: '127.0.0.1',
    port: 0,
    security: security.rpcPort,
    protocols: { grpc, http },
    settings,
    log,
  });
  onTestFinished(async () => {
    grpc.close();
    await listener.close();
  });
  const { port } = listener;
  return { port, url: `http://127.0.0.1:${port}`, callers, grpc, listener, security };
}

export function connectionTo(port: number, values: Values, applicationId?: string) {
  const security = loadSecurity(Settings.of(values));
  const connection = new RpcConnection({ host: '127.0.0.1', port }, security, applicationId);
  onTestFinished(() => connection.close());
  return connection;
}

export async function call(port: number, values: Values, applicationId?: string) {
  return connectionTo(port, values, applicationId)
    .service(ShuffleServiceDefinition)
    .removeApplication({ applicationId: 'a-visible-word' });
}
