import { RpcServer, type RpcServerOptions } from '../common/rpc/server.js';
import { type DescribeResponse, ShuffleServiceDefinition } from '../proto/gen/hearth/v1/shuffle.js';
import { demandOwnApplication } from '../spark/shuffle/block-session.js';
import type { Registry } from './registry.js';

export function createGrpcGateway(
  registry: Registry,
  description: DescribeResponse,
  options: RpcServerOptions,
): RpcServer {
  const server = new RpcServer(options);
  server.add(ShuffleServiceDefinition, 'daemon', {
    async registerExecutor(request, { caller }) {
      demandOwnApplication(caller.applicationId, request.applicationId);
      await registry.register(request.applicationId, request.executorId, request);
      return {};
    },
    async removeApplication({ applicationId, scratchName }, { caller }) {
      demandOwnApplication(caller.applicationId, applicationId);
      await registry.removeApplication(applicationId, scratchName);
      return {};
    },
    describe: () => description,
  });
  return server;
}
