import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import type { Logger } from '../../common/log.js';
import { type Address, formatAddress } from '../../common/net/address.js';
import { keepAliveDelayMs } from '../../common/net/host-silence.js';
import type { Security } from '../../common/security/security.js';
import type { OnTurnedAway } from '../../common/security/turned-away.js';
import type { UserKey } from '../../common/security/user-secret.js';
import { Authenticator, type ClientOptions, type ServerOptions } from '../auth/authenticator.js';
import { Channel } from './channel.js';
import { Connection, type RpcHandler } from './connection.js';

export interface TransportOptions extends ServerOptions {
  settings: Settings;
  security: Security;
  log: Logger;
  /** The largest message taken from an authenticated peer: 16 MiB unless given. */
  maxFrameBytes?: number;
  onTurnedAway?: OnTurnedAway;
}

export interface DialOptions extends ClientOptions {
  /** Named on shuffle connections; RPC connections go without. */
  applicationId?: string;
  /** For connecting, TLS and authentication together. */
  timeoutMs?: number;
}

export interface AcceptedChannel {
  channel: Channel;
  /** What the peer authenticated for; undefined while authentication is off. */
  applicationId: string | undefined;
  /** Set if the peer proved a user's secret that `findSecret` gave. */
  key?: UserKey;
}

const DEFAULT_MAX_FRAME_BYTES = 16 * 1024 * 1024;
const MAX_HANDSHAKE_FRAME_BYTES = 8 * 1024;
/** What Spark's RPC connections name in place of an application. */
const RPC_IDENTITY = 'sparkSaslUser';

/** Makes connections in Spark's protocol, authenticated and encrypted as the settings demand. */
export class SparkTransport {
  private readonly authenticator: Authenticator | undefined;
  private readonly maxFrameBytes: number;
  private readonly handshakeTimeoutMs: number;
  private readonly requestTimeoutMs: number;

  constructor(private readonly options: TransportOptions) {
    const { settings, security } = options;
    if (security.secret !== undefined)
      this.authenticator = new Authenticator(security.secret, settings, options);
    this.maxFrameBytes = options.maxFrameBytes ?? DEFAULT_MAX_FRAME_BYTES;
    this.handshakeTimeoutMs = settings.get('spark.network.auth.rpcTimeout');
    this.requestTimeoutMs = settings.get('spark.network.timeout');
  }

  /** Takes a socket from a listener. Undefined if the peer was refused, which is logged. */
  async accept(
    socket: Socket,
    handler: RpcHandler | ((key: UserKey | undefined) => RpcHandler),
  ): Promise<Connection | undefined> {
    const accepted = await this.acceptChannel(socket);
    if (!accepted) return undefined;
    const own = typeof handler === 'function' ? handler(accepted.key) : handler;
    return new Connection(accepted.channel, own, this.requestTimeoutMs);
  }

  /** Rejects with a UserError that says why. */
  async connect(address: Address, handler: RpcHandler, options?: DialOptions): Promise<Connection> {
    return new Connection(await this.dialChannel(address, options), handler, this.requestTimeoutMs);
  }

  async acceptChannel(socket: Socket): Promise<AcceptedChannel | undefined> {
    const channel = new Channel(socket, MAX_HANDSHAKE_FRAME_BYTES, this.options.log);
    const deadline = setTimeout(
      () => channel.refuse('it did not authenticate in time'),
      this.handshakeTimeoutMs,
    );
    try {
      const proven = await this.authenticator?.asServer(channel);
      channel.limitFrames(this.maxFrameBytes);
      return { channel, applicationId: undefined, ...proven };
    } catch (error) {
      const request = "Spark's handshake";
      this.options.onTurnedAway?.({
        caller: undefined,
        address: channel.peer.host,
        request,
        error,
      });
      channel.refuse(error);
      return undefined;
    } finally {
      clearTimeout(deadline);
    }
  }

  async dialChannel(address: Address, options: DialOptions = {}): Promise<Channel> {
    const { applicationId = RPC_IDENTITY, timeoutMs = this.handshakeTimeoutMs } = options;
    const { security, log } = this.options;
    const keepAliveInitialDelay = keepAliveDelayMs(this.requestTimeoutMs);
    const raw = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay });
    let deadline: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const reason = `no answer within ${formatDuration(timeoutMs)}`;
      deadline = setTimeout(() => reject(new Error(reason)), timeoutMs);
    });
    const establish = async (): Promise<Channel> => {
      await once(raw, 'connect');
      const socket = (await security.connectTls?.(raw, address.host)) ?? raw;
      const channel = new Channel(socket, MAX_HANDSHAKE_FRAME_BYTES, log);
      await this.authenticator?.asClient(channel, applicationId, options);
      channel.limitFrames(this.maxFrameBytes);
      return channel;
    };
    try {
      return await Promise.race([establish(), late]);
    } catch (error) {
      raw.destroy();
      throw new UserError(
        `Cannot connect to ${formatAddress(address)}: ${messageOf(error)}`,
        error instanceof UserError ? error.kind : 'unavailable',
        { cause: error },
      );
    } finally {
      clearTimeout(deadline);
    }
  }
}
