import type { Socket } from 'node:net';
import type { Duplex, Writable } from 'node:stream';
import {
  type ConnectionInjector,
  type Metadata,
  type sendUnaryData,
  Server,
  ServerCredentials,
} from '@grpc/grpc-js';
import { UserError } from '../errors.js';
import type { Logger } from '../log.js';
import type { ProtocolServer } from '../net/listener.js';
import { unlessSilent, whileFlowing } from '../net/silence.js';
import type { Access, Caller, Security } from '../security/security.js';
import { isAboutRights, type OnTurnedAway, type TurnedAway } from '../security/turned-away.js';
import { Admission } from './admission.js';
import {
  MAX_MESSAGE_BYTES,
  type Method,
  type RequestOf,
  type ResponseOf,
  type Service,
  wireMethod,
} from './definition.js';
import { type MessageStream, messageStream } from './message-stream.js';
import { addHealth, addReflection } from './standard-services.js';
import { toStatus } from './status.js';

export interface CallContext {
  caller: Caller;
  /** The client's address and port. */
  peer: string;
  /** The client's address alone. */
  address: string;
  /** The call's connection, unless that has closed. Only gRPC may read or write it. */
  socket?: Socket;
}

type Handler<M extends Method> = M['requestStream'] extends true
  ? M['responseStream'] extends true
    ? (stream: MessageStream<RequestOf<M>, ResponseOf<M>>, context: CallContext) => void
    : (requests: AsyncIterable<RequestOf<M>>, context: CallContext) => Promise<ResponseOf<M>>
  : M['responseStream'] extends true
    ? (request: RequestOf<M>, context: CallContext) => AsyncIterable<ResponseOf<M>>
    : (request: RequestOf<M>, context: CallContext) => ResponseOf<M> | Promise<ResponseOf<M>>;

export type Handlers<S extends Service> = {
  [Name in keyof S['methods']]: Handler<S['methods'][Name]>;
};

type ServerCall = Duplex & {
  request: unknown;
  metadata: Metadata;
  cancelled: boolean;
  getPeer(): string;
};
type AnyHandler = (input: unknown, context: CallContext) => unknown;

export interface RpcServerOptions {
  security: Security;
  log: Logger;
  /** For the health service; serving if absent. */
  isReady?: () => boolean;
  onTurnedAway?: OnTurnedAway;
}

interface ServiceOptions<S extends Service> {
  silenceMs?: number;
  accessByMethod?: { [Name in keyof S['methods']]?: Exclude<Access, 'public'> };
}

const MAX_STREAMS_PER_CONNECTION = 1000;
/** A connection without a call is closed; a client then simply dials again. */
const MAX_IDLE_MS = 120_000;
const DEFAULT_SILENCE_MS = 120_000;

/** No pings: they cannot tell a busy process from a dead host, so each service judges its peers. */
const SERVER_OPTIONS = {
  'grpc.enable_channelz': 0,
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  'grpc.max_concurrent_streams': MAX_STREAMS_PER_CONNECTION,
  'grpc.max_connection_idle_ms': MAX_IDLE_MS,
  'grpc-node.max_session_memory': 256,
};

/** A gRPC server with health and reflection, fed with connections by a listener. */
export class RpcServer implements ProtocolServer {
  private readonly admission: Admission;
  private readonly server: Server;
  private readonly injector: ConnectionInjector;
  private readonly serviceNames: string[] = [];
  private readonly socketsByPeer = new Map<string, Socket>();

  constructor(private readonly options: RpcServerOptions) {
    this.admission = new Admission(options.security, (call, refusal) => {
      this.report({ ...refusal, address: hostOfPeer(call.getPeer()) });
      call.sendStatus(this.statusOf(refusal.error));
    });
    this.server = new Server({ ...SERVER_OPTIONS, interceptors: [this.admission.interceptor] });
    this.injector = this.server.createConnectionInjector(ServerCredentials.createInsecure());
    for (const path of addHealth(this.server, this.serviceNames, options.isReady ?? (() => true)))
      this.admission.demand(path, 'public');
    for (const path of addReflection(this.server, this.serviceNames))
      this.admission.demand(path, 'view');
  }

  /**
   * `access` is what a method demands, unless `accessByMethod` names it; a handler may authorize
   * further. An upload or download ends if its client moves nothing for `silenceMs`.
   */
  add<S extends Service>(
    service: S,
    access: Exclude<Access, 'public'>,
    handlers: Handlers<S>,
    { silenceMs = DEFAULT_SILENCE_MS, accessByMethod }: ServiceOptions<S> = {},
  ): void {
    this.serviceNames.push(service.fullName);
    for (const [name, method] of Object.entries(service.methods)) {
      const handler = (handlers[name] as AnyHandler).bind(handlers);
      const handle = (call: ServerCall, reply?: sendUnaryData<unknown>): void => {
        const peer = call.getPeer();
        const socket = this.socketsByPeer.get(peer);
        const caller = this.admission.callerOf(call);
        const context = { caller, peer, address: hostOfPeer(peer), socket };
        const fail = (error: unknown): void => {
          this.report({ caller, address: context.address, request: wire.path, error });
          this.fail(call, error, reply);
        };
        serve(method, call, (input) => handler(input, context), fail, silenceMs).then(
          (response) => reply?.(null, response),
          fail,
        );
      };
      const wire = wireMethod(service, method);
      this.admission.demand(wire.path, accessByMethod?.[name] ?? access);
      this.server.addService({ [name]: wire }, { [name]: handle as never });
    }
  }

  accept(socket: Socket): void {
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    this.socketsByPeer.set(peer, socket);
    socket.once('close', () => {
      if (this.socketsByPeer.get(peer) === socket) this.socketsByPeer.delete(peer);
    });
    this.injector.injectConnection(socket);
  }

  close(): void {
    this.injector.destroy();
    this.server.forceShutdown();
  }

  private report(refusal: TurnedAway): void {
    if (isAboutRights(refusal.error)) this.options.onTurnedAway?.(refusal);
  }

  private fail(call: ServerCall, error: unknown, reply?: sendUnaryData<unknown>): void {
    if (call.cancelled) return;
    if (reply) reply(this.statusOf(error));
    else call.emit('error', this.statusOf(error));
  }

  private statusOf(error: unknown): ReturnType<typeof toStatus> {
    if (!(error instanceof UserError)) this.options.log.error({ err: error }, 'a gRPC call failed');
    return toStatus(error);
  }
}

function hostOfPeer(peer: string): string {
  return peer.replace(/:\d+$/, '');
}

async function serve(
  method: Method,
  call: ServerCall,
  handle: (input: unknown) => unknown,
  abort: (error: Error) => void,
  silenceMs: number,
): Promise<unknown> {
  if (!method.responseStream)
    return handle(method.requestStream ? whileFlowing(call, silenceMs) : call.request);
  if (!method.requestStream)
    return writeAll(handle(call.request) as AsyncIterable<unknown>, call, silenceMs);
  const watch = (ended: (error?: Error) => void): void => {
    call.once('end', () => ended());
    call.once('cancelled', () =>
      ended(new UserError('The connection was dropped.', 'unavailable')),
    );
  };
  writeInBatches(call);
  return handle(messageStream(call, { abort, watch }));
}

/**
 * grpc-js sends a stream's next message only when the last has reached the socket, so a busy server
 * sends one for each turn of the event loop. This hands over all that are waiting at once.
 */
function writeInBatches(call: Writable): void {
  call._writev = (chunks, done) => {
    for (const [index, { chunk, encoding }] of chunks.entries())
      call._write(chunk, encoding, index === chunks.length - 1 ? done : () => {});
  };
}

async function writeAll(
  responses: AsyncIterable<unknown>,
  call: Writable,
  silenceMs: number,
): Promise<void> {
  for await (const response of responses) {
    if (call.destroyed) return;
    if (call.write(response)) continue;
    const room = new Promise<void>((resolve) => {
      const proceed = (): void => {
        call.off('drain', proceed).off('close', proceed);
        resolve();
      };
      call.on('drain', proceed).on('close', proceed);
    });
    await unlessSilent(room, silenceMs);
  }
  call.end();
}
