import { randomUUID } from 'node:crypto';
import type { RpcConnection } from '../../common/rpc/client.js';
import {
  ApplicationDescription,
  ApplicationServiceDefinition,
  ExecutorState,
} from '../../proto/gen/hearth/v1/application.js';
import type { Scheduling } from '../../proto/gen/hearth/v1/scheduling.js';

/** Registers an application, and resolves with a way to finish it once all its executors run. */
export function runApplication(
  connection: RpcConnection,
  executors: number,
  scheduling: Partial<Scheduling> = {},
): Promise<() => void> {
  const stream = connection.service(ApplicationServiceDefinition).attach();
  const description = ApplicationDescription.fromPartial({
    name: 'bench',
    user: 'bench',
    executor: { cores: 1, memoryMib: 512 },
    initialExecutors: executors,
    scheduling,
    launch: { kind: { $case: 'command', value: { arguments: ['sleep', '600'] } } },
  });
  let running = 0;
  return new Promise((resolve, reject) => {
    stream.listen({
      message({ kind }) {
        if (kind?.$case !== 'executor' || kind.value.state !== ExecutorState.RUNNING) return;
        if (++running < executors) return;
        resolve(() => stream.send({ kind: { $case: 'finish', value: { failure: '' } } }));
      },
      closed: (error) => reject(error ?? new Error('The master ended the application.')),
    });
    const registration = { token: randomUUID(), description, applicationId: '' };
    stream.send({ kind: { $case: 'register', value: registration } });
  });
}
