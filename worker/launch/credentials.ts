import type { Settings } from '../../common/config/settings.js';
import { CREDENTIAL_KEYS } from '../../common/security/secret.js';

/** The settings and variables that hold one of the cluster's credentials, or say where it is. */
const CREDENTIAL_NAME =
  /spark\.authenticate\.secret|_SPARK_AUTH_SECRET|JWSFilter\.param\.secretKey|spark\.hearth\.(token|zookeeper\.secret)\b|\bHEARTH_TOKEN\b/i;
/** The same for the host's private key, with which a process could pose as its daemons. */
const TLS_KEY_NAME =
  /spark\.ssl\.(\w+\.)?(keyStore|keyPassword|privateKey|certChain)|_SPARK_SSL_(\w+_)?KEY_/i;
const TLS_KEY_PASSWORD = /^spark\.ssl\.(\w+\.)?(keyStore|key|privateKey)Password$/;
const TRUST_STORE_PASSWORD = /trust_?store_?password$/i;
/** A shorter one is found only as a whole value, as any text may happen to contain it. */
const MIN_DISTINCT_LENGTH = 16;

/** What a worker knows and a user's processes must not. */
export class Credentials {
  private readonly values: string[];
  private readonly keyPasswords: string[];

  constructor(
    private readonly settings: Settings,
    clusterSecret: string,
  ) {
    const others = CREDENTIAL_KEYS.map((key) => settings.entry(key)?.value);
    this.values = [clusterSecret, ...others].filter((value): value is string => Boolean(value));
    this.keyPasswords = settings
      .entries()
      .filter(({ key, value }) => value && TLS_KEY_PASSWORD.test(key) && !sharesTlsKey(settings))
      .map(({ value }) => value);
  }

  /** Whether a setting or variable gives one away, by its name, as an option inside it, or by value. */
  areIn(name: string, value: string): boolean {
    // Stores often share one password, and that of the trust store is needed.
    const passwords = TRUST_STORE_PASSWORD.test(name) ? [] : this.keyPasswords;
    return (
      namesCredential(name, value, this.settings) ||
      [...this.values, ...passwords].some((each) => each === value.trim() || holds(value, each))
    );
  }

  areWithin(text: string): boolean {
    return this.values.some((each) => holds(text, each));
  }
}

/** The part of `areIn` that a process can tell without knowing the credentials. */
export function namesCredential(name: string, value: string, settings: Settings): boolean {
  const patterns = sharesTlsKey(settings) ? [CREDENTIAL_NAME] : [CREDENTIAL_NAME, TLS_KEY_NAME];
  return patterns.some((pattern) => pattern.test(name) || pattern.test(value));
}

export function namesTlsKey(key: string): boolean {
  return TLS_KEY_NAME.test(key);
}

export function sharesTlsKey(settings: Settings): boolean {
  return settings.get('spark.hearth.worker.shareTlsKey');
}

function holds(text: string, credential: string): boolean {
  return credential.length >= MIN_DISTINCT_LENGTH && text.includes(credential);
}
