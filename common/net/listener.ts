import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Settings } from '../config/settings.js';
import { messageOf } from '../errors.js';
import { refuseOnSocket } from '../http/unread-request.js';
import type { Logger } from '../log.js';
import type { PortSecurity } from '../security/security.js';
import type { OnTurnedAway } from '../security/turned-away.js';
import { formatAddress, isLoopback } from './address.js';
import { bind, type Binding } from './bind.js';
import { keepAliveDelayMs } from './host-silence.js';
import { type Protocol, sniffProtocol } from './protocol-sniffer.js';

/** Takes over a connection whose first bytes were its protocol's. */
export interface ProtocolServer {
  accept(socket: Socket): void;
}

export interface ListenOptions extends Binding {
  /** Try the following ports if this one is busy. For a default, never for one that was asked for. */
  mayMove?: boolean;
  security: PortSecurity;
  protocols: Partial<Record<Exclude<Protocol, 'tls'>, ProtocolServer>>;
  settings: Settings;
  log: Logger;
  onTurnedAway?: OnTurnedAway;
}

export interface Listener {
  readonly port: number;
  /** Stops listening and drops every connection. */
  close(): Promise<void>;
}

/** One port that serves several protocols, told apart by their first bytes. */
export async function listen(options: ListenOptions): Promise<Listener> {
  const sockets = new Set<Socket>();
  const keepAliveInitialDelay = keepAliveDelayMs(options.settings.get('spark.network.timeout'));
  const server = createServer(
    { noDelay: true, keepAlive: true, keepAliveInitialDelay },
    (socket) => {
      sockets.add(socket);
      socket.once('close', () => sockets.delete(socket));
      admit(socket, options);
    },
  );
  server.maxConnections = options.settings.get('spark.hearth.maxConnections');
  server.once('drop', () =>
    options.log.warn(
      `${options.purpose} is refusing connections: raise spark.hearth.maxConnections`,
    ),
  );
  await bind(server, options, options.mayMove ? options.settings.get('spark.port.maxRetries') : 0);
  server.on('error', (error) => options.log.error({ err: error }, 'could not accept a connection'));

  const { address, port } = server.address() as AddressInfo;
  if (options.security.open && !isLoopback(address)) {
    options.log.warn(
      `Authentication is off, so anyone who can reach ${formatAddress({ host: address, port })} can use ${options.purpose}. Set spark.authenticate=true and a secret.`,
    );
  }

  return {
    port,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function admit(raw: Socket, options: ListenOptions): void {
  const { security, protocols, settings, log, onTurnedAway } = options;
  const peer = raw.remoteAddress;
  const refuse = (reason: string): void => {
    log.warn({ peer }, `refused a connection: ${reason}`);
    raw.destroy();
  };
  const deadline = setTimeout(
    refuse,
    settings.get('spark.hearth.handshakeTimeout'),
    'it sent no request in time',
  );
  raw.once('close', () => clearTimeout(deadline));

  const route = (socket: Socket, encrypted: boolean): void => {
    socket.on('error', () => socket.destroy());
    sniffProtocol(socket, (protocol) => {
      if (protocol === 'tls') {
        if (encrypted || !security.startTls)
          return refuse('it speaks TLS, but this port has neither TLS nor a secret');
        security.startTls(socket).then(
          (secured) => route(secured, true),
          (error: unknown) => {
            onTurnedAway?.({ caller: undefined, address: peer, request: 'TLS handshake', error });
            refuse(`TLS handshake failed: ${messageOf(error)}`);
          },
        );
        return;
      }
      const mayBePlain =
        !security.requiresTls || (protocol === 'spark' && security.allowsPlainSpark);
      if (!encrypted && !mayBePlain) {
        if (protocol !== 'http') return refuse('this port requires TLS');
        log.warn({ peer }, 'refused a connection: this port requires TLS');
        clearTimeout(deadline);
        const lingerMs = settings.get('spark.hearth.handshakeTimeout');
        return refuseOnSocket(socket, 400, 'This port needs https.\n', lingerMs);
      }
      const server = protocols[protocol];
      if (!server) return refuse(`this port does not serve ${protocol}`);
      clearTimeout(deadline);
      server.accept(socket);
    });
  };
  route(raw, false);
}
