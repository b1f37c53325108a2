// Settings that make a daemon look locked while they do nothing. Spark passes over them in silence.
import { declaredKey } from '../config/catalogue.js';
import type { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';

const SECURITY_KEY = /^spark\.(authenticat|ssl\b|acls?\b|network\.(crypto|sasl)\b)/i;

/** Spark's own keys that leave nothing open: other processes' TLS, and tuning of the JVM's libraries. */
const HARMLESS_KEYS = [
  /^spark\.ssl\.(ui|historyServer)\./,
  /^spark\.ssl\.(rpc\.|standalone\.)?(openSslEnabled|trustStoreReloadIntervalMs)$/,
  /^spark\.authenticate\.(secretBitLength|secret\.(driver|executor)\.file)$/,
  /^spark\.network\.crypto\.(config\.|keyLength$|keyFactory)/,
];

const TLS_OPTION = '(keyStore|privateKey|needClientAuth)$';

/** Keys that do nothing without a switch. The first switch is the one to advise. */
const DEPENDENTS: [keys: RegExp, switches: string[]][] = [
  [/^spark\.authenticate\.secret(\.file)?$/, ['spark.authenticate']],
  [/^spark\.hearth\.worker\.defaultAccount$/, ['spark.hearth.worker.runAsUser']],
  [
    /\.JWSFilter\.param\.secretKey$/,
    ['spark.authenticate', 'spark.ui.filters', 'spark.master.rest.filters'],
  ],
  [
    new RegExp(`^spark\\.ssl\\.${TLS_OPTION}`),
    ['', 'rpc.', 'standalone.', 'ui.', 'historyServer.'].map((part) => `spark.ssl.${part}enabled`),
  ],
  ...['rpc', 'standalone'].map((part): [RegExp, string[]] => [
    new RegExp(`^spark\\.ssl\\.${part}\\.${TLS_OPTION}`),
    [`spark.ssl.${part}.enabled`, 'spark.ssl.enabled'],
  ]),
];

/** For daemons. A switch that is set to false is a choice; one that is not set was forgotten. */
export function refuseIdleSettings(settings: Settings): void {
  for (const { key, value, source } of settings.entries()) {
    if (/^\s*(false)?\s*$/i.test(value)) continue;
    if (SECURITY_KEY.test(key) && !declaredKey(key) && !HARMLESS_KEYS.some((k) => k.test(key))) {
      throw new UserError(
        `${source}: ${key} is not a security setting that Hearth knows, so it would protect nothing. Correct it or remove it; \`hearth conf check\` suggests the nearest key.`,
      );
    }
    const switches = DEPENDENTS.find(([keys]) => keys.test(key))?.[1];
    if (switches && !switches.some((name) => settings.entry(name))) {
      throw new UserError(
        `${source}: ${key} protects nothing until ${switches[0]} is true. Set that to true, or to false if this daemon is meant to do without.`,
      );
    }
  }
}
