// Workers and applications that speak their protocols to a real master, but run nothing.
import { randomUUID } from 'node:crypto';
import type { RpcConnection } from '../../common/rpc/client.js';
import {
  ApplicationMessage,
  ApplicationServiceDefinition,
} from '../../proto/gen/hearth/v1/application.js';
import { type ChildSpec, ChildState } from '../../proto/gen/hearth/v1/child.js';
import { WorkerMessage, WorkerServiceDefinition } from '../../proto/gen/hearth/v1/worker.js';

export const COMMAND = { kind: { $case: 'command' as const, value: { arguments: ['true'] } } };

/** `log` is what each of its children has written. Resolves once the master has accepted it. */
export async function simulatedWorker(
  connection: RpcConnection,
  host: string,
  { description = {}, log = Buffer.alloc(0) as Buffer } = {},
) {
  const stream = connection.service(WorkerServiceDefinition).attach();
  const send = ($case: string, value: object) =>
    stream.send(WorkerMessage.create({ kind: { $case, value } as any }));
  const children = new Map<string, ChildSpec>();
  const keyOf = (id: ChildSpec['id']) => `${id!.ownerId}/${id!.executorId}`;
  const report = ({ id, resources }: ChildSpec, fields: object) => {
    if (!('state' in fields && fields.state === ChildState.RUNNING)) children.delete(keyOf(id));
    send('report', { id, resources, ...fields });
  };
  const id = `worker-20300101000000-${host}-7078`;
  const capacity = { cores: 8, memoryMib: 8192 };
  await new Promise<void>((accepted, closed) => {
    stream.listen({
      message({ kind }) {
        if (kind?.$case === 'accepted') accepted();
        else if (kind?.$case === 'launch') {
          children.set(keyOf(kind.value.id), kind.value);
          report(kind.value, { state: ChildState.RUNNING });
        } else if (kind?.$case === 'kill' && children.has(keyOf(kind.value))) {
          report(children.get(keyOf(kind.value))!, { state: ChildState.KILLED });
        } else if (kind?.$case === 'readLog') {
          const { maxBytes, offset = Math.max(0, log.length - maxBytes) } = kind.value.query!;
          const data = log.subarray(offset, offset + maxBytes);
          const chunk = { data, offset, totalBytes: log.length };
          send('logReply', { requestId: kind.value.requestId, chunk });
        }
      },
      closed,
    });
    send('register', { worker: { id, host, port: 7078, capacity, ...description }, cordon: {} });
  });
  return { id, children, send, report, close: () => stream.close() };
}

/** It asks for one executor of one core, unless the description says otherwise. */
export async function simulatedApplication(connection: RpcConnection, description: object) {
  const stream = connection.service(ApplicationServiceDefinition).attach();
  const send = ($case: string, value: object) =>
    stream.send(ApplicationMessage.create({ kind: { $case, value } as any }));
  const id = await new Promise<string>((registered, closed) => {
    stream.listen({
      message: ({ kind }) => kind?.$case === 'accepted' && registered(kind.value.applicationId),
      closed,
    });
    const usual = { executor: { cores: 1, memoryMib: 512 }, initialExecutors: 1, launch: COMMAND };
    send('register', { token: randomUUID(), description: { ...usual, ...description } });
  });
  return { id, send, finish: (failure = '') => send('finish', { failure }) };
}
