// One round in which each side sends a fresh X25519 key, sealed under the shared secret.
import {
  createCipheriv,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import type { StreamCipher } from '../transport/channel.js';
import { ProtocolError, WireReader, WireWriter } from '../transport/wire.js';
import { GcmCipher } from './gcm-cipher.js';
import { gcmOpen, gcmSeal, hkdf, WRONG_SECRET } from './primitives.js';

export const AES_TAG = 0xfb;

export interface AesOptions {
  cipher: 'AES/CTR/NoPadding' | 'AES/GCM/NoPadding';
  version: number;
}

const KEY_BYTES = 16;
const NONCE_BYTES = 12;
const NO_TRANSCRIPT = Buffer.alloc(0);
/** What precedes the 32 raw bytes of an X25519 key in DER. */
const SPKI_PREFIX = Buffer.from('302a300506032b656e032100', 'hex');
const REMEMBERED_REQUESTS = 10_000;

export class AesClient {
  readonly request: Buffer;
  private readonly keys = generateKeyPairSync('x25519');

  constructor(
    applicationId: string,
    private readonly secret: string,
    private readonly options: AesOptions,
  ) {
    this.request = sealKey(secret, applicationId, this.keys.publicKey, NO_TRANSCRIPT);
  }

  finish(reply: Buffer): StreamCipher {
    const { publicKey } = openKey(this.secret, reply, this.request);
    const shared = diffieHellman({ privateKey: this.keys.privateKey, publicKey });
    return trafficCipher(shared, Buffer.concat([this.request, reply]), 'client', this.options);
  }
}

export class AesServer {
  /**
   * Whoever replays a request cannot derive the traffic key, so can do nothing. Knowing the recent
   * ones only turns them away sooner, and with the true reason.
   */
  private readonly seenSalts = new Set<string>();

  constructor(private readonly options: AesOptions) {}

  answer(request: Buffer, secret: string): { reply: Buffer; cipher: StreamCipher } {
    const { applicationId, salt, publicKey } = openKey(secret, request, NO_TRANSCRIPT);
    this.demandFresh(salt.toString('base64'));
    const keys = generateKeyPairSync('x25519');
    const reply = sealKey(secret, applicationId, keys.publicKey, request);
    const shared = diffieHellman({ privateKey: keys.privateKey, publicKey });
    const cipher = trafficCipher(shared, Buffer.concat([request, reply]), 'server', this.options);
    return { reply, cipher };
  }

  private demandFresh(salt: string): void {
    if (this.seenSalts.has(salt)) throw new ProtocolError('it replayed an earlier handshake');
    if (this.seenSalts.add(salt).size > REMEMBERED_REQUESTS)
      this.seenSalts.delete(this.seenSalts.values().next().value!);
  }
}

export function applicationIn(request: Buffer): string {
  return readSealed(request, NO_TRANSCRIPT).applicationId;
}

/** Tells whether a client's request was sealed under a secret. */
export function aesTest(request: Buffer): (secret: string) => boolean {
  const { open } = readSealed(request, NO_TRANSCRIPT);
  return (secret) => open(secret) !== undefined;
}

function sealKey(
  secret: string,
  applicationId: string,
  key: KeyObject,
  transcript: Buffer,
): Buffer {
  const salt = randomBytes(KEY_BYTES);
  const nonce = randomBytes(NONCE_BYTES);
  const context = Buffer.concat([Buffer.from(applicationId), salt, transcript]);
  const raw = key.export({ type: 'spki', format: 'der' }).subarray(SPKI_PREFIX.length);
  const sealed = gcmSeal(hkdf(secret, salt, context, KEY_BYTES), nonce, raw, context);
  const fields = new WireWriter().u8(AES_TAG).string(applicationId).bytes(salt);
  return fields.bytes(Buffer.concat([nonce, ...sealed])).finish();
}

function readSealed(
  message: Buffer,
  transcript: Buffer,
): { applicationId: string; salt: Buffer; open: (secret: string) => Buffer | undefined } {
  const fields = new WireReader(message, 1);
  const [applicationId, salt, sealed] = [fields.string(), fields.bytes(), fields.bytes()];
  const context = Buffer.concat([Buffer.from(applicationId), salt, transcript]);
  const [nonce, body] = [sealed.subarray(0, NONCE_BYTES), sealed.subarray(NONCE_BYTES)];
  const open = (secret: string): Buffer | undefined =>
    gcmOpen(hkdf(secret, salt, context, KEY_BYTES), nonce, body, context);
  return { applicationId, salt, open };
}

function openKey(
  secret: string,
  message: Buffer,
  transcript: Buffer,
): { applicationId: string; salt: Buffer; publicKey: KeyObject } {
  const { applicationId, salt, open } = readSealed(message, transcript);
  const raw = open(secret);
  if (!raw) throw new ProtocolError(WRONG_SECRET);
  const der = Buffer.concat([SPKI_PREFIX, raw]);
  return {
    applicationId,
    salt,
    publicKey: createPublicKey({ key: der, type: 'spki', format: 'der' }),
  };
}

function trafficCipher(
  shared: Buffer,
  transcript: Buffer,
  role: 'client' | 'server',
  { cipher, version }: AesOptions,
): StreamCipher {
  const derive = (label: string): Buffer => hkdf(shared, transcript, label, KEY_BYTES);
  const key = version === 1 ? shared : derive('derivedKey');
  if (cipher === 'AES/GCM/NoPadding') return new GcmCipher(key);

  // The labels are from the client's point of view. Counter mode is its own inverse.
  const [sending, receiving] =
    role === 'client' ? ['outputIv', 'inputIv'] : ['inputIv', 'outputIv'];
  const outgoing = createCipheriv(`aes-${key.length * 8}-ctr`, key, derive(sending));
  const incoming = createCipheriv(`aes-${key.length * 8}-ctr`, key, derive(receiving));
  return {
    encrypt: (plain) => outgoing.update(plain),
    decrypt: (sealed) => [incoming.update(sealed)],
  };
}
