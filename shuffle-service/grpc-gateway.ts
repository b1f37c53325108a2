import { type Handlers, RpcServer, type RpcServerOptions } from '../common/rpc/server.js';
import { provenKey } from '../common/security/caller.js';
import { type DescribeResponse, ShuffleServiceDefinition } from '../proto/gen/hearth/v1/shuffle.js';
import { demandOwnApplication, demandOwner } from '../spark/shuffle/block-session.js';
import type { Registry } from './registry.js';

export function createGrpcGateway(
  registry: Registry,
  description: DescribeResponse,
  options: RpcServerOptions,
): RpcServer {
  const server = new RpcServer(options);
  const handlers: Handlers<typeof ShuffleServiceDefinition> = {
    async registerExecutor(request, { caller }) {
      const { applicationId, executorId } = request;
      const key = provenKey(caller);
      if (key) demandOwner(registry, applicationId, key);
      else options.security.authorize(caller, 'daemon');
      demandOwnApplication(caller.applicationId, applicationId);
      await registry.register(applicationId, executorId, request, key);
      return {};
    },
    async removeApplication({ applicationId, scratchName }, { caller }) {
      demandOwnApplication(caller.applicationId, applicationId);
      await registry.removeApplication(applicationId, scratchName);
      return {};
    },
    describe: () => description,
    async declareOwner({ applicationId, user, generation, folders }, { caller }) {
      demandOwnApplication(caller.applicationId, applicationId);
      await registry.declareOwner(applicationId, { user, generation }, folders);
      return {};
    },
  };
  server.add(ShuffleServiceDefinition, 'daemon', handlers, {
    accessByMethod: { registerExecutor: 'proven' },
  });
  return server;
}
