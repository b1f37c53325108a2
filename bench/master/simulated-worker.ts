import type { RpcConnection } from '../../common/rpc/client.js';
import { ChildReport, type ChildSpec, ChildState } from '../../proto/gen/hearth/v1/child.js';
import {
  type WorkerCommand,
  WorkerRegistration,
  WorkerServiceDefinition,
} from '../../proto/gen/hearth/v1/worker.js';
import { childName } from '../../worker/core/child-id.js';

export const CORES_PER_WORKER = 4;

/** Speaks a worker's whole protocol on a real stream, but starts no process. Resolves once accepted. */
export function simulateWorker(
  connection: RpcConnection,
  number: number,
  labels: string[],
): Promise<void> {
  const stream = connection.service(WorkerServiceDefinition).attach();
  const children = new Map<string, ChildSpec>();
  let heartbeats: NodeJS.Timeout | undefined;

  const report = ({ id, resources }: ChildSpec, state: ChildState): void =>
    stream.send({
      kind: { $case: 'report', value: ChildReport.fromPartial({ id, resources, state }) },
    });
  const heartbeat = (): void => {
    const usage = [...children.values()].map(({ id }) => ({ id, residentBytes: 1e9, cpuCores: 1 }));
    stream.send({ kind: { $case: 'heartbeat', value: { usage, hasShuffleService: false } } });
  };

  return new Promise((resolve, reject) => {
    const obey = ({ kind }: WorkerCommand): void => {
      if (kind?.$case === 'accepted') {
        heartbeats = setInterval(heartbeat, kind.value.heartbeatIntervalMs);
        resolve();
      } else if (kind?.$case === 'launch') {
        children.set(childName(kind.value.id!), kind.value);
        report(kind.value, ChildState.RUNNING);
      } else if (kind?.$case === 'kill') {
        report(children.get(childName(kind.value))!, ChildState.KILLED);
        children.delete(childName(kind.value));
      }
    };
    stream.listen({
      message: obey,
      closed(error) {
        clearInterval(heartbeats);
        if (error) reject(error);
        // The master has given it up. Like a real one it returns, so that the round can end.
        else simulateWorker(connection, number, labels).then(resolve, reject);
      },
    });
    const host = `node-${number}.invalid`;
    const capacity = { cores: CORES_PER_WORKER, memoryMib: CORES_PER_WORKER * 1024 };
    const worker = { id: `worker-20300101000000-${host}-7078`, host, port: 7078, capacity, labels };
    stream.send({ kind: { $case: 'register', value: WorkerRegistration.fromPartial({ worker }) } });
  });
}
