import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { readUserSecret } from '../../common/security/user-secret.js';
import { BROKEN_AES_REFUSAL, BROKEN_AES_TAG } from '../releases/differences.js';
import type { Channel } from '../transport/channel.js';
import { RemoteError } from '../transport/connection.js';
import { ProtocolError, WireReader, WireWriter } from '../transport/wire.js';
import { AES_TAG, AesClient, type AesOptions, AesServer, applicationIn } from './aes-handshake.js';
import { DigestClient, DigestServer } from './digest-md5.js';
import { DRIVER_MARK, refuseMarked } from './driver-mark.js';
import { WRONG_SECRET } from './primitives.js';
import { type Attempt, type Authenticated, type FindSecret, proves } from './proof.js';

const SASL_TAG = 0xea;

interface Request {
  body: Buffer;
  reply(body: Buffer): void;
  fail(reason: string): void;
}

export interface ServerOptions {
  /** Asked when a peer's handshake was not made with this process's own secret. */
  findSecret?: FindSecret;
  /** This process stands in for a Spark driver, so it takes the handshakes that are meant for one. */
  isDriver?: boolean;
}

export interface ClientOptions {
  /** In place of this process's own. */
  secret?: string;
  /** The peer should be a Spark driver, and this handshake must open no daemon's port. */
  toDriver?: boolean;
}

/** Both roles of the rounds that open a connection when `spark.authenticate` is on. */
export class Authenticator {
  private readonly aes: { options: AesOptions; server: AesServer } | undefined;
  private readonly allowsSasl: boolean;

  constructor(
    private readonly secret: string,
    settings: Settings,
    private readonly serving: ServerOptions = {},
  ) {
    if (usesAes(settings)) {
      const options = {
        cipher: settings.get('spark.network.crypto.cipher'),
        version: settings.get('spark.network.crypto.authEngineVersion'),
      };
      this.aes = { options, server: new AesServer(options) };
    }
    this.allowsSasl = !this.aes || settings.get('spark.network.crypto.saslFallback');
  }

  /** Tells the peer why before it throws. */
  async asServer(channel: Channel): Promise<Authenticated> {
    const { host } = channel.peer;
    let request = await nextRequest(channel);
    try {
      if (request.body[0] === BROKEN_AES_TAG) {
        // The client now falls back to SASL, and would run unencrypted although it asked otherwise.
        request.fail(BROKEN_AES_REFUSAL);
        request = await nextRequest(channel).catch(() => request);
        throw new ProtocolError(BROKEN_AES_REFUSAL);
      }
      if (request.body[0] === AES_TAG) {
        if (this.aes) {
          const applicationId = applicationIn(request.body);
          const proof = { kind: 'aes', request: request.body } as const;
          const secret = await this.secretOf({ applicationId, proof, host });
          const { reply, cipher } = this.aes.server.answer(request.body, secret);
          request.reply(reply);
          channel.encryptWith(cipher);
          return this.authenticated(applicationId, secret);
        }
        // A client that may fall back now tries SASL on this same connection.
        request.fail('spark.network.crypto.enabled is not in use on this daemon');
        request = await nextRequest(channel);
      }
      const { applicationId } = this.readSasl(request.body);
      const digest = new DigestServer();
      request.reply(digest.challenge());
      request = await nextRequest(channel);
      const proof = { kind: 'sasl', ...digest.proofIn(this.readSasl(request.body).token) } as const;
      const secret = await this.secretOf({ applicationId, proof, host });
      request.reply(digest.verify(proof, secret));
      return this.authenticated(applicationId, secret);
    } catch (error) {
      request.fail(`Authentication failed: ${messageOf(error)}`);
      throw error;
    }
  }

  async asClient(
    channel: Channel,
    applicationId: string,
    { secret = this.secret, toDriver }: ClientOptions = {},
  ): Promise<void> {
    const mark = toDriver ? DRIVER_MARK : '';
    try {
      const aes = this.aes && new AesClient(mark + applicationId, secret, this.aes.options);
      if (aes && (await this.tryAes(channel, aes))) return;
      const round = (token: Buffer): Promise<Buffer> =>
        ask(channel, new WireWriter().u8(SASL_TAG).string(applicationId).bytes(token).finish());
      const digest = new DigestClient(secret, mark);
      digest.verify(await round(digest.respond(await round(Buffer.alloc(0)))));
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(messageOf(error), 'unauthenticated');
    }
  }

  private async secretOf(attempt: Attempt): Promise<string> {
    const { findSecret, isDriver } = this.serving;
    const { proof, applicationId } = attempt;
    if (!isDriver) refuseMarked(proof.kind === 'aes' ? applicationId : proof.cnonce);
    if (!findSecret || proves(this.secret, proof)) return this.secret;
    const found = await findSecret(attempt);
    if (found === undefined) throw new ProtocolError(WRONG_SECRET);
    return found;
  }

  private authenticated(applicationId: string, secret: string): Authenticated {
    if (secret === this.secret) return { applicationId };
    const key = readUserSecret(secret);
    // Without a key, the peer would pass for a holder of the server's own secret.
    if (!key) throw new ProtocolError(WRONG_SECRET);
    return { applicationId, key };
  }

  /** False if the server declined and SASL may be tried instead. */
  private async tryAes(channel: Channel, client: AesClient): Promise<boolean> {
    try {
      channel.encryptWith(client.finish(await ask(channel, client.request)));
      return true;
    } catch (error) {
      const declined = error instanceof RemoteError && !error.message.includes(WRONG_SECRET);
      if (declined && this.allowsSasl) return false;
      throw error;
    }
  }

  private readSasl(body: Buffer): { applicationId: string; token: Buffer } {
    if (body[0] !== SASL_TAG) throw new ProtocolError(NOT_AUTHENTICATING);
    if (!this.allowsSasl)
      throw new ProtocolError(
        'SASL would leave the traffic unencrypted, and spark.network.crypto.saslFallback is off here; set spark.network.crypto.enabled=true',
      );
    const fields = new WireReader(body, 1);
    return { applicationId: fields.string(), token: fields.bytes() };
  }
}

/**
 * With both TLS and AES on, Spark encrypts the TLS records a second time, which Node's TLS cannot
 * undo. Declining AES makes a peer fall back to SASL, inside TLS and so still encrypted.
 */
function usesAes(settings: Settings): boolean {
  const wanted = settings.get('spark.network.crypto.enabled');
  if (!wanted || !settings.get('spark.ssl.rpc.enabled')) return wanted;
  if (settings.get('spark.network.crypto.saslFallback')) return false;
  throw new UserError(
    'spark.ssl.rpc.enabled cannot be combined with spark.network.crypto.enabled while spark.network.crypto.saslFallback is off. TLS already encrypts everything: turn spark.network.crypto.enabled off, for applications too.',
  );
}

const NOT_AUTHENTICATING =
  "it did not authenticate; set spark.authenticate=true and the cluster's secret";

async function nextRequest(channel: Channel): Promise<Request> {
  const frame = await channel.next();
  if (frame.type !== 'rpc-request') throw new ProtocolError(NOT_AUTHENTICATING);
  const { requestId, body } = frame;
  return {
    body,
    reply: (reply) => channel.send({ type: 'rpc-response', requestId, body: reply }),
    fail: (error) => channel.send({ type: 'rpc-failure', requestId, error }),
  };
}

async function ask(channel: Channel, body: Buffer): Promise<Buffer> {
  channel.send({ type: 'rpc-request', requestId: 0n, body });
  const frame = await channel.next();
  if (frame.type === 'rpc-response') return frame.body;
  // Spark sends a whole stack trace.
  if (frame.type === 'rpc-failure') throw new RemoteError(frame.error.split('\n', 1)[0]);
  throw new ProtocolError(`the server sent a ${frame.type} frame during authentication`);
}
