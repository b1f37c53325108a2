import type { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';
import { Acls } from './acls.js';
import { type Access, type Caller, provenKey } from './caller.js';
import { refuseEncryptionWithoutSecret, refuseWeakEncryption, usesJwsFilter } from './refusals.js';
import { missingSecret, readSecret } from './secret.js';
import {
  type AcceptTls,
  acceptWithCertificate,
  acceptWithSecret,
  type ConnectTls,
  connectWithCertificate,
  connectWithSecret,
} from './tls.js';
import { type Channel, pastedToken, Tokens } from './tokens.js';
import { readUserSecret, USER_SECRET_PREFIX } from './user-secret.js';

export type { Access, Caller, Channel };

/** Adds to a proven caller what the list of users says of it. Throws to refuse it outright. */
export type CallerVetter = (caller: Caller) => Caller | Promise<Caller>;

export interface PortSecurity {
  /** Plain connections are refused, so its URLs begin with https. */
  readonly requiresTls: boolean;
  /** Except for Spark's protocol, which has a switch of its own. */
  readonly allowsPlainSpark?: boolean;
  /** It serves anyone who can reach it. */
  readonly open?: boolean;
  /** The server's side of a handshake; absent if the port has no TLS. */
  readonly startTls?: AcceptTls;
}

/** How a gRPC client secures its connection and proves itself. */
export interface ClientSecurity {
  readonly connectTls?: ConnectTls;
  readonly token?: (applicationId: string | undefined) => Promise<string>;
}

export interface Security {
  /** Defined if spark.authenticate is on, but for a client that has only a token. */
  readonly secret: string | undefined;
  /** For the ports that carry gRPC and Spark's protocol. */
  readonly rpcPort: PortSecurity;
  /** For web pages and REST. */
  readonly webPort: PortSecurity;
  /** The client's side of TLS for Spark's protocol; absent unless spark.ssl.rpc.enabled is on. */
  readonly connectTls?: ConnectTls;
  readonly grpcClient: ClientSecurity;
  /** Checks a bearer token, or throws. With authentication off, everyone passes. */
  authenticate(token: string | undefined, channel: Channel): Promise<Caller>;
  /** Throws unless the ACLs give the caller this access, to a thing of that owner if one is named. */
  authorize(caller: Caller, access: Access, owner?: string): void;
  /** Whether the caller may see the logs and settings of that owner's work; without one, of all. */
  mayRead(caller: Caller, owner: string | undefined): boolean;
  /** For the master, which alone knows the users. Without it, each user's secret has lapsed. */
  vetCallersWith(vetter: CallerVetter): void;
  /** Whether requests without credentials are served on this channel. */
  isOpen(channel: Channel): boolean;
}

const NO_CREDENTIALS = {
  grpc: 'This cluster needs credentials. Set spark.authenticate=true and its secret or your own, or put a token from `hearth token` in HEARTH_TOKEN.',
  http: 'This cluster needs a token. Send "Authorization: Bearer TOKEN", with a token from `hearth token` or your own secret.',
};

const cannotVet: CallerVetter = (caller) => {
  if (!provenKey(caller)) return caller;
  const lapsed = new UserError(
    "Only the master knows whether a user's secret is still in force. Ask there, or use a token.",
    'denied',
  );
  return { ...caller, lapsed };
};

/**
 * Key stores are opened when a port or client first needs them: most processes need only some.
 * For a command, a token wins over a user's secret, as it is the way to more rights.
 */
export function loadSecurity(settings: Settings, { isCommand = false } = {}): Security {
  refuseWeakEncryption(settings);
  refuseEncryptionWithoutSecret(settings);
  const locked = settings.get('spark.authenticate');
  const secret = readSecret(settings);
  const userToken = settings.get('spark.hearth.token');
  if (locked && !secret && !userToken) throw missingSecret();
  const userSecret = readUserSecret(secret ?? '') && secret;
  let vet = cannotVet;
  const tokens = new Tokens(settings, secret);
  const acls = new Acls(settings);
  const sparkTls = settings.get('spark.ssl.rpc.enabled');
  const rpcTls = sparkTls || settings.get('spark.ssl.enabled');
  const httpLocked = locked || usesJwsFilter(settings);
  const isOpen = (channel: Channel): boolean => !(channel === 'http' ? httpLocked : locked);

  const rpcPort = lazily((): PortSecurity => {
    if (locked && !secret) throw missingSecret();
    // A user's processes get no host's key. They serve only each other, and the secret will do.
    const startTls =
      rpcTls && !userSecret
        ? acceptWithCertificate(settings, 'spark.ssl.rpc')
        : secret
          ? acceptWithSecret(secret)
          : undefined;
    return { requiresTls: rpcTls, allowsPlainSpark: !sparkTls, open: !locked, startTls };
  });
  const webPort = lazily((): PortSecurity => {
    if (httpLocked && !tokens.canIssue) {
      throw locked
        ? missingSecret()
        : new UserError(
            'JWSFilter has no key. Set spark.org.apache.spark.ui.JWSFilter.param.secretKey.',
          );
    }
    const requiresTls = settings.get('spark.ssl.standalone.enabled');
    return {
      requiresTls,
      open: !httpLocked,
      startTls: requiresTls ? acceptWithCertificate(settings, 'spark.ssl.standalone') : undefined,
    };
  });
  const grpcClient = lazily((): ClientSecurity => ({
    connectTls: rpcTls
      ? connectWithCertificate(settings, userSecret)
      : secret
        ? connectWithSecret(secret)
        : undefined,
    token:
      secret && !(isCommand && userSecret && userToken)
        ? (applicationId) => tokens.issueForPeer(applicationId)
        : sendsToken(userToken),
  }));

  return {
    secret,
    get rpcPort() {
      return rpcPort();
    },
    get webPort() {
      return webPort();
    },
    get grpcClient() {
      return grpcClient();
    },
    get connectTls() {
      return sparkTls ? grpcClient().connectTls : undefined;
    },
    async authenticate(token, channel) {
      if (isOpen(channel)) return { holdsSecret: true };
      if (!token) throw new UserError(NO_CREDENTIALS[channel], 'unauthenticated');
      return vet(await acls.withHostGroups(await tokens.verify(token, channel)));
    },
    authorize: (caller, access, owner) => acls.authorize(caller, access, owner),
    mayRead: (caller, owner) => acls.allows(caller, 'view', owner),
    vetCallersWith: (vetter) => void (vet = vetter),
    isOpen,
  };
}

function sendsToken(given: string | undefined): ClientSecurity['token'] {
  if (!given) return undefined;
  const token = pastedToken(given);
  if (token.startsWith(USER_SECRET_PREFIX))
    throw new UserError(
      "HEARTH_TOKEN holds a user's secret, which is never sent. Set spark.authenticate=true, and give it as spark.authenticate.secret.",
    );
  return () => Promise.resolve(token);
}

function lazily<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}
