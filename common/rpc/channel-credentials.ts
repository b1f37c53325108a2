import type { Socket } from 'node:net';
import {
  CallCredentials,
  ChannelCredentials,
  credentials,
  type experimental,
  Metadata,
} from '@grpc/grpc-js';
import type { ClientSecurity } from '../security/security.js';
import type { ConnectTls } from '../security/tls.js';

/** Takes each socket that gRPC has dialled. It may throw, which fails that dial. */
type Dialled = (socket: Socket) => void;

/** grpc-js's own credentials cannot take a pre-shared key, and keep their sockets to themselves. */
class SocketCredentials extends ChannelCredentials {
  constructor(
    private readonly connectTls: ConnectTls | undefined,
    private readonly host: string,
    private readonly dialled: Dialled,
  ) {
    super();
  }

  _isSecure(): boolean {
    return this.connectTls !== undefined;
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(): experimental.SecureConnector {
    return {
      connect: async (raw) => {
        this.dialled(raw);
        const socket = (await this.connectTls?.(raw, this.host, ['h2'])) ?? raw;
        return { socket, secure: this._isSecure() };
      },
      waitForReady: () => Promise.resolve(),
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy() {},
    };
  }
}

export function channelCredentials(
  { connectTls }: ClientSecurity,
  host: string,
  dialled: Dialled,
): ChannelCredentials {
  return new SocketCredentials(connectTls, host, dialled);
}

export function callCredentials(
  { token }: ClientSecurity,
  applicationId: string | undefined,
): CallCredentials | undefined {
  if (!token) return undefined;
  return credentials.createFromMetadataGenerator((_call, done) => {
    token(applicationId)
      .then((bearer) => {
        const metadata = new Metadata();
        metadata.set('authorization', `Bearer ${bearer}`);
        done(null, metadata);
      })
      .catch(done);
  });
}
