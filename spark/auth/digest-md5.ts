// SASL DIGEST-MD5 (RFC 2831), with Spark's fixed names and without its weak encryption layer.
import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { ProtocolError } from '../transport/wire.js';
import { WRONG_SECRET } from './primitives.js';

const USER = Buffer.from('sparkSaslUser').toString('base64');
const REALM = 'default';
const DIGEST_URI = 'null/default';
const NONCE_COUNT = '00000001';
const MD5_BYTES = 16;
const NO_SASL_ENCRYPTION =
  "SASL's own encryption (spark.authenticate.enableSaslEncryption, spark.network.sasl.serverAlwaysEncrypt) is weak and not supported; use spark.network.crypto.enabled instead";

export interface DigestProof {
  nonce: string;
  cnonce: string;
  response: string;
}

export class DigestServer {
  private readonly nonce = newNonce();

  /** Offers `auth-conf` only so that a client that wants it says so, and can be told what to use. */
  challenge(): Buffer {
    return Buffer.from(
      `realm="${REALM}",nonce="${this.nonce}",qop="auth-conf,auth",charset=utf-8,cipher="3des,rc4",algorithm=md5-sess`,
    );
  }

  proofIn(response: Buffer): DigestProof {
    const fields = parseDirectives(response);
    if ((fields.get('qop') ?? 'auth') !== 'auth') throw new ProtocolError(NO_SASL_ENCRYPTION);
    const [cnonce = '', proof = ''] = [fields.get('cnonce'), fields.get('response')];
    return { nonce: this.nonce, cnonce, response: proof };
  }

  /** Returns this side's own proof. */
  verify({ cnonce, response }: DigestProof, secret: string): Buffer {
    const proofs = computeProofs(secret, this.nonce, cnonce);
    demandProof(response, proofs.client);
    return Buffer.from(`rspauth=${proofs.server}`);
  }
}

export class DigestClient {
  private serverProof: string | undefined;

  constructor(
    private readonly secret: string,
    private readonly noncePrefix = '',
  ) {}

  respond(challenge: Buffer): Buffer {
    const fields = parseDirectives(challenge);
    if (!(fields.get('qop') ?? 'auth').split(/\s*,\s*/).includes('auth'))
      throw new ProtocolError(NO_SASL_ENCRYPTION);
    const nonce = fields.get('nonce');
    if (!nonce) throw new ProtocolError("the server's SASL challenge has no nonce");
    const cnonce = this.noncePrefix + newNonce();
    const proofs = computeProofs(this.secret, nonce, cnonce);
    this.serverProof = proofs.server;
    return Buffer.from(
      `charset=utf-8,username="${USER}",realm="${REALM}",nonce="${nonce}",nc=${NONCE_COUNT},cnonce="${cnonce}",digest-uri="${DIGEST_URI}",maxbuf=65536,response=${proofs.client},qop=auth`,
    );
  }

  verify(reply: Buffer): void {
    demandProof(parseDirectives(reply).get('rspauth'), this.serverProof!);
  }
}

export function passwordHash(secret: string): Buffer {
  // Spark's Base64 breaks lines, which shows in secrets over 57 bytes.
  const password = Buffer.from(secret)
    .toString('base64')
    .replace(/.{76}(?=.)/g, '$&\n');
  return md5(`${USER}:${REALM}:${password}`);
}

/** Its timing gives nothing away, as each nonce is used once. */
export function digestTest({ nonce, cnonce, response }: DigestProof): (hashed: Buffer) => boolean {
  const prove = prover(nonce, cnonce, 'AUTHENTICATE');
  return (hashed) => prove(hashed) === response;
}

function computeProofs(
  secret: string,
  nonce: string,
  cnonce: string,
): { client: string; server: string } {
  const proof = (method: string): string => prover(nonce, cnonce, method)(passwordHash(secret));
  return { client: proof('AUTHENTICATE'), server: proof('') };
}

function prover(nonce: string, cnonce: string, method: string): (hashed: Buffer) => string {
  const session = Buffer.concat([Buffer.alloc(MD5_BYTES), Buffer.from(`:${nonce}:${cnonce}`)]);
  const rest = `:${nonce}:${NONCE_COUNT}:${cnonce}:auth:${hash('md5', `${method}:${DIGEST_URI}`)}`;
  return (hashed) => {
    session.set(hashed);
    return hash('md5', hash('md5', session) + rest);
  };
}

function demandProof(given: string | undefined, expected: string): void {
  if (!timingSafeEqual(md5(given ?? ''), md5(expected))) throw new ProtocolError(WRONG_SECRET);
}

function parseDirectives(token: Buffer): Map<string, string> {
  const directives = token.toString().matchAll(/\s*([\w-]+)=(?:"([^"]*)"|([^,"]*))\s*(?:,|$)/gy);
  return new Map([...directives].map(([, name, quoted, bare]) => [name!, (quoted ?? bare)!]));
}

function newNonce(): string {
  return randomBytes(30).toString('base64');
}

function md5(text: string): Buffer {
  return hash('md5', text, 'buffer');
}
