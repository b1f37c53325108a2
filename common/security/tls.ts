import { isIP, type Socket } from 'node:net';
import {
  checkServerIdentity,
  connect,
  type ConnectionOptions,
  createSecureContext,
  createServer,
  type SecureContextOptions,
  type TlsOptions,
  type TLSSocket,
} from 'node:tls';
import type { Settings } from '../config/settings.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import { deriveKey } from './secret.js';
import { tlsContextOptions, type TlsPrefix } from './tls-settings.js';
import { keyName, readKeyName, readUserSecret, secretOfPeer } from './user-secret.js';

export type AcceptTls = (socket: Socket) => Promise<Socket>;
export type ConnectTls = (socket: Socket, host: string, protocols?: string[]) => Promise<Socket>;

type ClientOptions = Pick<ConnectionOptions, 'secureContext' | 'checkServerIdentity'>;

/** A browser offers both and must get HTTP/1, as all HTTP/2 here is gRPC. */
const ALPN_PROTOCOLS = ['http/1.1', 'h2'];
const PSK_OPTIONS = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' } as const;

export function acceptWithCertificate(settings: Settings, prefix: TlsPrefix): AcceptTls {
  const options = tlsContextOptions(settings, prefix);
  if (!options.key)
    throw new UserError(
      `TLS is on, but there is no key. Set ${prefix}.keyStore, or ${prefix}.privateKey and ${prefix}.certChain.`,
    );
  const mutual = settings.get(`${prefix}.needClientAuth`) ?? false;
  if (mutual && !options.ca)
    throw new UserError(
      `${prefix}.needClientAuth would let in any public certificate. Set ${prefix}.trustStore.`,
    );
  return acceptor({ ...options, requestCert: mutual, rejectUnauthorized: mutual });
}

export function tlsClientOptions(settings: Settings, prefix: TlsPrefix): ClientOptions {
  return clientOptions(tlsContextOptions(settings, prefix), settings);
}

function clientOptions(options: SecureContextOptions, settings: Settings): ClientOptions {
  const verifiesName = settings.get('spark.hearth.ssl.verifyHostname') ?? !options.ca;
  return {
    secureContext: createSecureContext(options),
    checkServerIdentity: verifiesName ? checkServerIdentity : () => undefined,
  };
}

/** With a user's secret, a server may prove that secret instead of showing a certificate. */
export function connectWithCertificate(settings: Settings, userSecret?: string): ConnectTls {
  const remedy = 'Check that both sides have the same spark.ssl settings and trust each other';
  if (userSecret === undefined)
    return connector(remedy, tlsClientOptions(settings, 'spark.ssl.rpc'));
  const options = tlsContextOptions(settings, 'spark.ssl.rpc');
  // A key needs its own suite, whatever the settings list. A daemon still keeps to its list.
  const ciphers = options.ciphers && `${options.ciphers}:${PSK_OPTIONS.ciphers}`;
  return connector(remedy, {
    ...clientOptions({ ...options, ciphers, maxVersion: 'TLSv1.3' }, settings),
    ...offerOf(userSecret),
  });
}

/**
 * TLS keyed by the shared secret instead of certificates. Both sides prove the secret without
 * sending it, and no recording can be replayed.
 */
export function acceptWithSecret(secret: string): AcceptTls {
  return acceptor({
    ...PSK_OPTIONS,
    // This settles only who may speak. The token in each call says who the caller is.
    pskCallback: (_socket, identity) =>
      deriveKey(secretOfPeer(secret, readKeyName(identity)), 'tls'),
  });
}

export function connectWithSecret(secret: string): ConnectTls {
  const remedy = readUserSecret(secret)
    ? "Check that this user's secret is of this cluster, and that both sides have spark.authenticate on and a Hearth that knows users"
    : 'Check that both sides have spark.authenticate on, with the same secret';
  return connector(remedy, {
    secureContext: createSecureContext(PSK_OPTIONS),
    ...offerOf(secret),
    // Reached only if the server showed a certificate instead of using the key.
    checkServerIdentity: () => new Error('the server did not prove the secret'),
  });
}

function offerOf(secret: string): Pick<ConnectionOptions, 'pskCallback'> {
  const key = readUserSecret(secret);
  const offer = { psk: deriveKey(secret, 'tls'), identity: key ? keyName(key) : 'hearth' };
  return { pskCallback: () => offer };
}

function acceptor(options: TlsOptions): AcceptTls {
  const server = createServer({ ...options, ALPNProtocols: ALPN_PROTOCOLS });
  const waiting = new WeakMap<
    Socket,
    { resolve(socket: Socket): void; reject(error: Error): void }
  >();
  // Node names the plain socket under a TLS one only in this field.
  const plainUnder = (socket: TLSSocket): Socket =>
    (socket as TLSSocket & { _parent: Socket })._parent;
  server.on('secureConnection', (socket) => waiting.get(plainUnder(socket))?.resolve(socket));
  server.on('tlsClientError', (error, socket) =>
    waiting.get(plainUnder(socket))?.reject(new Error(tlsCause(error))),
  );
  return (socket) =>
    new Promise((resolve, reject) => {
      waiting.set(socket, { resolve, reject });
      server.emit('connection', socket);
    });
}

function connector(remedy: string, options: ConnectionOptions): ConnectTls {
  return (socket, host, ALPNProtocols) =>
    new Promise((resolve, reject) => {
      const servername = isIP(host) ? undefined : host;
      const secured = connect({ ...options, socket, host, servername, ALPNProtocols }, () =>
        resolve(secured),
      );
      secured.on('error', (error) =>
        reject(
          new UserError(
            `The TLS handshake with ${host} failed (${tlsCause(error)}). ${remedy}.`,
            'unavailable',
          ),
        ),
      );
    });
}

/** OpenSSL's messages are mostly file names and addresses; its codes say as much. */
function tlsCause(error: unknown): string {
  const code = codeOf(error);
  if (code === 'ERR_SSL_BINDER_DOES_NOT_VERIFY') return 'the peer has a wrong secret';
  return code?.startsWith('ERR_SSL_')
    ? code.slice('ERR_SSL_'.length).toLowerCase().replaceAll('_', ' ')
    : messageOf(error);
}
