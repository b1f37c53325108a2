import { declarationOf } from '../../../common/config/catalogue.js';
import { createRedactor, maskSecrets } from '../../../common/config/redaction.js';
import type { Entry, Settings } from '../../../common/config/settings.js';

type Values = Record<string, string>;

/** Each worker has its own of these. */
const OF_THIS_HOST = /^spark\.(ssl\.|authenticate\.secret|local\.dir$|hearth\.local(Ip|Hostname)$)/;
const VARIABLE_PREFIX = 'spark.executorEnv.';

/** What an executor starts with. The master stores it, so it has only the SDK's keys, and no secret. */
export function launchProperties(settings: Settings): Values {
  return pick(
    settings,
    ({ key, value }) =>
      declarationOf(key)?.owners.includes('sdk') === true &&
      !OF_THIS_HOST.test(key) &&
      !key.startsWith(VARIABLE_PREFIX) &&
      maskSecrets(key, value) === value,
  );
}

/** What a job can read, alike on its driver and executors: all but the cluster's credentials. */
export function jobSettings(settings: Settings): Values {
  return pick(settings, ({ key }) => {
    if (key.startsWith(VARIABLE_PREFIX)) return true;
    return !key.startsWith('spark.ssl.') && (!declarationOf(key) || maskSecrets(key, '') === '');
  });
}

/** Secret ones are set once the executor has reached its driver, and the others at its launch. */
export function executorVariables(settings: Settings): { plain: Values; secret: Values } {
  const redact = createRedactor(settings);
  const [plain, secret]: [Values, Values] = [{}, {}];
  for (const [name, value] of settings.getAll('spark.executorEnv.*')) {
    // Values are not held against spark.redaction.regex: /opt/tokenizers in a search path is needed at launch.
    const isSecret =
      redact(VARIABLE_PREFIX + name, '') !== '' || maskSecrets(name, value) !== value;
    (isSecret ? secret : plain)[name] = value;
  }
  return { plain, secret };
}

/** A process takes these as it starts. With them, tasks read dates and format numbers as the driver does. */
export function driverLocale(): Values {
  const { TZ, LC_ALL, LC_MESSAGES, LANG } = process.env;
  return {
    TZ: TZ ?? new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC',
    // Node reads its whole locale from this, while a piped command takes only its language.
    LC_MESSAGES: [LC_ALL, LC_MESSAGES, LANG].find(Boolean) ?? 'C',
  };
}

function pick(settings: Settings, wanted: (entry: Entry) => boolean): Values {
  const entries = settings.entries().filter(wanted);
  return Object.fromEntries(entries.map(({ key, value }) => [key, value]));
}
