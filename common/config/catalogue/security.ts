import type { Setting, SettingGroup } from '../setting.js';
import { boolean, list, oneOf, port, text } from '../value-types.js';

const everyProcess = ['master', 'worker', 'shuffle-service', 'sdk', 'cli'] as const;
const daemons = ['master', 'worker', 'shuffle-service'] as const;
const storeType = oneOf('JKS', 'PKCS12', 'PEM');

const tlsOptions = {
  protocol: {
    type: oneOf('TLS', 'TLSv1.2', 'TLSv1.3'),
    description: 'The oldest version that is accepted; `TLS` means 1.2.',
  },
  enabledAlgorithms: {
    type: list,
    description: "The allowed cipher suites, by Java's or OpenSSL's names.",
  },
  keyStore: {
    type: text,
    description: 'A JKS, PKCS12 or PEM file with the private key and its certificates.',
  },
  keyStorePassword: { type: text, description: "The key store's password." },
  keyStoreType: {
    type: storeType,
    description: "The key store's format. Unset: told from its content.",
  },
  keyPassword: {
    type: text,
    description: "The password of the key inside the store. Unset: the store's.",
  },
  privateKey: {
    type: text,
    description: 'A PEM private key, used with `certChain` instead of a key store.',
  },
  privateKeyPassword: { type: text, description: "The PEM private key's password." },
  certChain: { type: text, description: 'The PEM certificates of `privateKey`.' },
  trustStore: {
    type: text,
    description:
      "A JKS, PKCS12 or PEM file with the certificates to trust. Unset: Node's public authorities.",
  },
  trustStorePassword: { type: text, description: "The trust store's password." },
  trustStoreType: {
    type: storeType,
    description: "The trust store's format. Unset: told from its content.",
  },
  needClientAuth: {
    type: boolean,
    description: 'Demand a client certificate that the trust store vouches for.',
  },
} as const;

export type TlsOption = keyof typeof tlsOptions;

type TlsSettings<Prefix extends string> = {
  [Name in TlsOption as `${Prefix}.${Name}`]: Setting & Pick<(typeof tlsOptions)[Name], 'type'>;
};

/** The TLS options under one prefix. A narrower prefix falls back to `spark.ssl`, as in Spark. */
function tlsSettings<Prefix extends string>(prefix: Prefix, scope?: string): TlsSettings<Prefix> {
  const declarations = Object.entries(tlsOptions).map(
    ([name, { type, description }]): [string, Setting] => {
      const key = `${prefix}.${name}`;
      // How Spark hands passwords to its children: _SPARK_SSL_RPC_KEY_STORE_PASSWORD.
      const variable = `_${key.replace(/\.|(?=[A-Z])/g, '_').toUpperCase()}`;
      const narrowed = scope
        ? { fallback: `spark.ssl.${name}`, description: `The same, for ${scope} alone.` }
        : { description };
      return [
        key,
        {
          type,
          owners: everyProcess,
          variables: name.endsWith('Password') ? [variable] : [],
          ...narrowed,
        },
      ];
    },
  );
  return Object.fromEntries(declarations) as TlsSettings<Prefix>;
}

export const securitySettings = {
  'spark.authenticate': {
    type: boolean,
    default: 'false',
    owners: everyProcess,
    description: 'Demand proof of the shared secret, or a token signed with it, on every port.',
  },
  'spark.authenticate.secret': {
    type: text,
    variables: ['_SPARK_AUTH_SECRET'],
    owners: everyProcess,
    description:
      "The cluster's secret, or for a user's applications and commands, that user's. It wins over the file.",
  },
  'spark.authenticate.secret.file': {
    type: text,
    owners: everyProcess,
    description: 'A text file that holds the secret; white space around it is dropped.',
  },
  'spark.authenticate.enableSaslEncryption': {
    type: boolean,
    default: 'false',
    owners: everyProcess,
    description: 'Refused if true, as its ciphers are broken. Use `spark.network.crypto.enabled`.',
  },
  'spark.network.sasl.serverAlwaysEncrypt': {
    type: boolean,
    default: 'false',
    owners: everyProcess,
    description: 'Refused if true, as its ciphers are broken. Use `spark.network.crypto.enabled`.',
  },
  'spark.hearth.token': {
    type: text,
    variables: ['HEARTH_TOKEN'],
    owners: ['cli'],
    description: 'A token from `hearth token`, for a user who does not hold the secret.',
  },
  'spark.hearth.worker.shareTlsKey': {
    type: boolean,
    default: 'false',
    owners: ['worker'],
    description:
      "Give the worker's TLS key and its passwords to users' processes too, which can then pose as this host.",
  },
  'spark.ui.filters': {
    type: list,
    default: '',
    owners: daemons,
    description:
      '`org.apache.spark.ui.JWSFilter` makes HTTP demand a token. Any other class stops start-up.',
  },
  'spark.master.rest.filters': {
    type: list,
    default: '',
    owners: ['master'],
    description: 'As `spark.ui.filters`; either one locks all HTTP.',
  },
  'spark.org.apache.spark.ui.JWSFilter.param.secretKey': {
    type: text,
    owners: [...daemons, 'cli'],
    description:
      'The key that signs tokens, in base64url, of 32 bytes or more. Unset: derived from the secret.',
  },

  'spark.acls.enable': {
    type: boolean,
    default: 'false',
    formerNames: ['spark.ui.acls.enable'],
    owners: daemons,
    description:
      'Check each caller against the lists below. Off: a user has only their own work, and any other token may do anything.',
  },
  'spark.ui.view.acls': {
    type: list,
    default: '',
    owners: daemons,
    description: 'Users who may see pages, status and logs, and kill their own work; `*` for all.',
  },
  'spark.ui.view.acls.groups': {
    type: list,
    default: '',
    owners: daemons,
    description: 'The same, by group.',
  },
  'spark.modify.acls': {
    type: list,
    default: '',
    owners: daemons,
    description: "Users who may also submit, and kill anyone's work.",
  },
  'spark.modify.acls.groups': {
    type: list,
    default: '',
    owners: daemons,
    description: 'The same, by group.',
  },
  'spark.admin.acls': {
    type: list,
    default: '',
    owners: daemons,
    description: "Users who may also drain workers. The daemon's own user always may.",
  },
  'spark.admin.acls.groups': {
    type: list,
    default: '',
    owners: daemons,
    description: 'The same, by group.',
  },
  'spark.user.groups.mapping': {
    type: text,
    default: 'org.apache.spark.security.ShellBasedGroupsMappingProvider',
    owners: daemons,
    description:
      "Groups come from the token and from the daemon's host. Another class stops start-up.",
  },

  'spark.ssl.enabled': {
    type: boolean,
    default: 'false',
    owners: everyProcess,
    description: 'TLS for gRPC and HTTP, on every port.',
  },
  'spark.ssl.standalone.enabled': {
    type: boolean,
    fallback: 'spark.ssl.enabled',
    owners: daemons,
    description: 'TLS for the web UI and REST ports.',
  },
  'spark.ssl.rpc.enabled': {
    type: boolean,
    default: 'false',
    owners: everyProcess,
    description:
      "TLS for all on the RPC and shuffle ports, Spark's protocol included. Needs Spark 4.",
  },
  'spark.ssl.standalone.port': {
    type: port,
    default: '0',
    owners: daemons,
    description: 'Refused unless 0: TLS is served on the web UI port itself.',
  },
  'spark.ssl.rpc.trustStoreReloadingEnabled': {
    type: boolean,
    default: 'false',
    owners: daemons,
    description: 'Refused if true. Restart a daemon, which keeps its work, to reload its stores.',
  },
  'spark.hearth.ssl.verifyHostname': {
    type: boolean,
    owners: everyProcess,
    description:
      "Check a server's name against its certificate. Unset: only without a trust store, as Spark's RPC never does.",
  },
  ...tlsSettings('spark.ssl'),
  ...tlsSettings('spark.ssl.standalone', 'the web UI and REST ports'),
  ...tlsSettings('spark.ssl.rpc', 'the RPC and shuffle ports'),
} as const satisfies SettingGroup;
