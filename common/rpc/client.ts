import type { Socket } from 'node:net';
import { type Duplex, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type CallOptions, Client, Metadata, status } from '@grpc/grpc-js';
import { UserError } from '../errors.js';
import { type Address, formatAddress } from '../net/address.js';
import { hostSilenceMs } from '../net/host-silence.js';
import { noAnswer, whileFlowing } from '../net/silence.js';
import type { Security } from '../security/security.js';
import { callCredentials, channelCredentials } from './channel-credentials.js';
import {
  MAX_MESSAGE_BYTES,
  type Method,
  type RequestOf,
  type ResponseOf,
  type Service,
  wireMethod,
} from './definition.js';
import { type MessageStream, messageStream } from './message-stream.js';
import { fromStatus } from './status.js';

type Stub<M extends Method> = M['requestStream'] extends true
  ? M['responseStream'] extends true
    ? () => MessageStream<ResponseOf<M>, RequestOf<M>>
    : (requests: AsyncIterable<RequestOf<M>> | Iterable<RequestOf<M>>) => Promise<ResponseOf<M>>
  : M['responseStream'] extends true
    ? (request: RequestOf<M>, options?: { silenceMs?: number }) => AsyncIterable<ResponseOf<M>>
    : (request: RequestOf<M>, options?: { timeoutMs?: number }) => Promise<ResponseOf<M>>;

export type ServiceClient<S extends Service> = {
  [Name in keyof S['methods']]: Stub<S['methods'][Name]>;
};

const DEFAULT_TIMEOUT_MS = 30_000;

/**
 * A connection to one gRPC server, dialled on first use. Calls fail at once, as `unavailable`,
 * while the server is down; to retry without gRPC's back-off, open a new connection.
 */
export class RpcConnection {
  private readonly client: Client;
  private readonly callOptions: CallOptions;
  private readonly sockets = new Set<Socket>();
  private closed = false;

  /** `applicationId` limits what the server lets this connection touch. */
  constructor(
    readonly address: Address,
    { grpcClient }: Security,
    applicationId?: string,
  ) {
    this.callOptions = { credentials: callCredentials(grpcClient, applicationId) };
    this.client = new Client(
      `dns:${formatAddress(address)}`,
      channelCredentials(grpcClient, address.host, (socket) => this.keep(socket)),
      {
        'grpc.enable_channelz': 0,
        'grpc.enable_retries': 0,
        'grpc.enable_http_proxy': 0,
        'grpc.service_config_disable_resolution': 1,
        'grpc.use_local_subchannel_pool': 1,
        'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
        'grpc-node.max_session_memory': 256,
      },
    );
  }

  service<S extends Service>(service: S): ServiceClient<S> {
    const stubs = Object.entries(service.methods).map(([name, method]) => [
      name,
      this.stub(service, method),
    ]);
    return Object.fromEntries(stubs) as ServiceClient<S>;
  }

  /** Calls in flight go on; close their streams first to end them. */
  close(): void {
    this.closed = true;
    this.client.close();
  }

  /**
   * For a server that has fallen silent: fails the calls in flight, and discards what is unsent, so
   * that TCP cannot deliver it long after a newer connection has spoken.
   */
  abort(): void {
    for (const socket of this.sockets) {
      // The kernel refuses to reset a socket that is shutting down.
      if (socket.destroyed || socket.writableEnded) socket.destroy();
      else socket.resetAndDestroy();
    }
    this.close();
  }

  /** As `hostSilenceMs`; undefined too while the server's host has not been reached. */
  hostSilenceMs(): number | undefined {
    const latest = [...this.sockets].at(-1);
    return latest && hostSilenceMs(latest);
  }

  private keep(socket: Socket): void {
    // grpc-js does not call off a dial when its client closes.
    if (this.closed) throw new Error('The connection was closed.');
    this.sockets.add(socket);
    socket.on('error', () => {}).once('close', () => this.sockets.delete(socket));
  }

  private stub(service: Service, method: Method): unknown {
    const { path, requestSerialize, responseDeserialize } = wireMethod(service, method);
    const wire = [path, requestSerialize, responseDeserialize] as const;
    const { client, callOptions: options } = this;

    if (method.requestStream && method.responseStream) {
      return () => {
        const call = client.makeBidiStreamRequest(...wire, new Metadata(), options);
        return messageStream(call as unknown as Duplex, {
          abort: () => call.cancel(),
          watch(ended) {
            // Both wait for `end`, which comes after the last message.
            let failure: Error | undefined;
            call.on('error', (error) => (failure = fromStatus(error)));
            call.once('end', () => ended(failure));
          },
        });
      };
    }
    if (method.responseStream) {
      return async function* (request: unknown, { silenceMs }: { silenceMs?: number } = {}) {
        const call = client.makeServerStreamRequest(...wire, request, new Metadata(), options);
        try {
          yield* silenceMs === undefined ? call : whileFlowing(call, silenceMs);
        } catch (error) {
          throw fromStatus(error as Error);
        } finally {
          call.on('error', () => {}).cancel();
        }
      };
    }
    if (method.requestStream) {
      return (requests: AsyncIterable<unknown>) =>
        new Promise((resolve, reject) => {
          const source = Readable.from(requests);
          const call = client.makeClientStreamRequest(
            ...wire,
            new Metadata(),
            options,
            (error, response) => {
              source.destroy();
              if (error) reject(fromStatus(error));
              else resolve(response);
            },
          );
          pipeline(source, call).catch((error: Error) => {
            reject(error);
            call.cancel();
          });
        });
    }
    return (request: unknown, { timeoutMs = DEFAULT_TIMEOUT_MS } = {}) =>
      new Promise((resolve, reject) => {
        const deadline = Date.now() + timeoutMs;
        client.makeUnaryRequest(
          ...wire,
          request,
          new Metadata(),
          { ...options, deadline },
          (error, response) => {
            if (!error) return resolve(response);
            const isLate = error.code === status.DEADLINE_EXCEEDED;
            reject(isLate ? noAnswer(timeoutMs) : fromStatus(error));
          },
        );
      });
  }
}

export function isUnavailable(error: unknown): boolean {
  return error instanceof UserError && error.kind === 'unavailable';
}
