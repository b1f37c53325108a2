import { UserError } from '../../../../common/errors.js';
import { formatAddress } from '../../../../common/net/address.js';
import { listen } from '../../../../common/net/listener.js';
import { type Handlers, RpcServer } from '../../../../common/rpc/server.js';
import type { Caller, Security } from '../../../../common/security/security.js';
import { DriverServiceDefinition } from '../../../../proto/gen/hearth/v1/executor.js';
import type { BackendOptions } from '../backend.js';
import { driverHosts } from './driver-hosts.js';
import type { ExecutorRoster } from './executor-roster.js';

export interface DriverServer {
  /** What executors dial. */
  readonly address: string;
  /** Until this is set, no executor is admitted. */
  applicationId?: string;
  close(): Promise<void>;
}

export async function serveExecutors(
  { gateway, settings, log }: BackendOptions,
  security: Security,
  roster: ExecutorRoster,
): Promise<DriverServer> {
  const hosts = await driverHosts(settings, security);
  const requireOurs = ({ applicationId }: Pick<Caller, 'applicationId'>): void => {
    if (applicationId === undefined || applicationId === server.applicationId) return;
    throw new UserError(`This is not the driver of ${applicationId}.`, 'denied');
  };
  const grpc = new RpcServer({ security, log });
  const handlers: Handlers<typeof DriverServiceDefinition> = {
    attach(stream, { caller }) {
      requireOurs(caller);
      gateway.attach(stream, (applicationId, executorId) => {
        requireOurs({ applicationId });
        if (!roster.isDismissed(executorId)) return roster.workerOf(executorId);
        throw new UserError(`Executor ${executorId} has been given up.`, 'denied');
      });
    },
    fetchFile(request, { caller }) {
      requireOurs(caller);
      return gateway.fetchFile(request);
    },
  };
  const silenceMs = settings.get('spark.network.timeout');
  grpc.add(DriverServiceDefinition, 'daemon', handlers, { silenceMs });
  const listener = await listen({
    purpose: 'the driver',
    portSetting: 'spark.driver.port',
    host: hosts.bind,
    port: settings.get('spark.driver.port'),
    security: security.rpcPort,
    protocols: { grpc },
    settings,
    log,
  });
  const server: DriverServer = {
    address: formatAddress({ host: hosts.advertised, port: listener.port }),
    async close() {
      grpc.close();
      await listener.close();
    },
  };
  return server;
}
