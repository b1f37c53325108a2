import type { UserKey } from '../../common/security/user-secret.js';
import { aesTest } from './aes-handshake.js';
import { type DigestProof, digestTest, passwordHash } from './digest-md5.js';

/** What a client's handshake shows of its secret. Plain data, so that another thread can test it. */
export type Proof = ({ kind: 'sasl' } & DigestProof) | { kind: 'aes'; request: Uint8Array };

export interface Attempt {
  /** What the peer named: an application on a shuffle connection. */
  applicationId: string;
  proof: Proof;
  host: string;
}

/** The user's secret that made a proof, if one did. The message of a throw is sent to the peer. */
export type FindSecret = (attempt: Attempt) => Promise<string | undefined> | string | undefined;

export interface Authenticated {
  applicationId: string;
  /** Set if a user's secret completed the handshake, and not the server's own. */
  key?: UserKey;
}

/** A secret, with the part of a test that is the same for every proof. */
export interface Candidate {
  readonly secret: string;
  passwordHash?: Buffer;
}

export function proves(secret: string, proof: Proof): boolean {
  return testOf(proof)({ secret });
}

/** For trying many secrets on one proof. */
export function testOf(proof: Proof): (candidate: Candidate) => boolean {
  if (proof.kind === 'aes') {
    const test = aesTest(Buffer.from(proof.request));
    return ({ secret }) => test(secret);
  }
  const test = digestTest(proof);
  return (candidate) => test((candidate.passwordHash ??= passwordHash(candidate.secret)));
}
