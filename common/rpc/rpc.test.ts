import { describe, expect, it } from 'vitest';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import { type WorkerCommand, WorkerServiceDefinition } from '../../proto/gen/hearth/v1/worker.js';
import { UserError } from '../errors.js';
import { connectionTo, guardedPort } from '../security/testing/guarded-port.js';
import type { RpcConnection } from './client.js';

async function serve() {
  const served = await guardedPort({});
  return { ...served, connection: connectionTo(served.port, {}) };
}

function attach(connection: RpcConnection) {
  const stream = connection.service(WorkerServiceDefinition).attach();
  const received: WorkerCommand[] = [];
  const closed = new Promise<Error | undefined>((resolve) =>
    stream.listen({ message: (command) => received.push(command), closed: resolve }),
  );
  return { stream, received, closed };
}

describe('gRPC beside HTTP on one port', () => {
  it('carries an error with its kind and message', async () => {
    const { grpc, connection, url } = await serve();
    grpc.add(ArtifactServiceDefinition, 'modify', {
      upload: () => Promise.reject(new UserError('No café here.', 'not-found')),
      async *download() {},
    });
    await expect(connection.service(ArtifactServiceDefinition).upload([])).rejects.toMatchObject({
      kind: 'not-found',
      message: 'No café here.',
    });
    expect((await fetch(`${url}/who`)).status).toBe(200);
  });

  it('streams many megabytes in each direction', async () => {
    const { grpc, connection } = await serve();
    const chunks = Array.from({ length: 100 }, () => ({ data: Buffer.alloc(65536) }));
    grpc.add(ArtifactServiceDefinition, 'modify', {
      async upload(requests) {
        let sizeBytes = 0;
        for await (const { data } of requests) sizeBytes += data.length;
        return { digest: '', sizeBytes };
      },
      async *download() {
        yield* chunks;
      },
    });
    const artifacts = connection.service(ArtifactServiceDefinition);
    expect((await artifacts.upload(chunks)).sizeBytes).toBe(6553600);
    let downloaded = 0;
    for await (const { data } of artifacts.download({ digest: '' })) downloaded += data.length;
    expect(downloaded).toBe(6553600);
  });

  it("tells an uploader the server's refusal", async () => {
    const { grpc, connection } = await serve();
    grpc.add(ArtifactServiceDefinition, 'modify', {
      async upload(requests) {
        for await (const { data } of requests)
          throw new UserError(`${data.length} is too much.`, 'too-large');
        throw new Error('empty');
      },
      async *download() {},
    });
    const chunks = Array.from({ length: 100 }, () => ({ data: Buffer.alloc(65536) }));
    await expect(
      connection.service(ArtifactServiceDefinition).upload(chunks),
    ).rejects.toMatchObject({ kind: 'too-large' });
  });

  it.each([undefined, new UserError('Go away.', 'denied')])(
    'delivers what was sent before a close with %s',
    async (error) => {
      const { grpc, connection } = await serve();
      grpc.add(WorkerServiceDefinition, 'daemon', {
        attach(stream) {
          stream.listen({
            message() {
              stream.send({ epoch: 1 });
              stream.send({ epoch: 2 });
              stream.close(error);
            },
            closed() {},
          });
        },
      });
      const { stream, received, closed } = attach(connection);
      stream.send({});
      expect((await closed)?.message).toBe(error?.message);
      expect(received.map(({ epoch }) => epoch)).toEqual([1, 2]);
    },
  );

  it('tells both ends of a dropped connection', async () => {
    const { grpc, connection, listener } = await serve();
    const serverClosed = new Promise((closed) => {
      grpc.add(WorkerServiceDefinition, 'daemon', {
        attach: (stream) => stream.listen({ message: () => void listener.close(), closed }),
      });
    });
    const { stream, closed } = attach(connection);
    stream.send({});
    expect(await closed).toMatchObject({ kind: 'unavailable' });
    await serverClosed;
  });

  it('closes a stream to a port where nothing listens', async () => {
    const { connection, listener } = await serve();
    await listener.close();
    expect(await attach(connection).closed).toMatchObject({ kind: 'unavailable' });
  });
});
