import type { SettingKey } from '../../common/config/catalogue.js';
import { localPath } from '../../common/config/local-path.js';
import { maskSecrets } from '../../common/config/redaction.js';
import type { Owner } from '../../common/config/setting.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { recoveryFolderWarning } from '../../common/lmdb/network-folders.js';
import { memoryGrowthOf } from '../../common/config/requested-resources.js';
import { parseMasterUrl } from '../../common/net/address.js';
import { refuseIdleSettings } from '../../common/security/idle-settings.js';
import {
  refuseEncryptionWithoutSecret,
  refuseUnsupportedWebSecurity,
  refuseWeakEncryption,
  usesJwsFilter,
} from '../../common/security/refusals.js';
import { findContradictions } from '../../sdk/driver/settings/contradictions.js';
import { checkSharing } from './check-sharing.js';
import { error, type Finding, warning } from './finding.js';

interface Rule {
  /** The process that would stumble over it. */
  owner: Owner;
  /** The first that is set gives the place. */
  keys: SettingKey[];
  report: typeof warning;
  applies(settings: Settings): unknown;
  message: string;
}

function fitsWorker(wanted: SettingKey, offered: SettingKey): Rule {
  return {
    owner: 'worker',
    keys: [wanted, offered],
    report: warning,
    applies: (settings) => Number(settings.get(wanted)) > Number(settings.get(offered)),
    message: `${wanted} is more than ${offered}, so no executor fits on this host's worker.`,
  };
}

function recoveryNeeds(modes: string[], key: SettingKey): Rule {
  return {
    owner: 'master',
    keys: ['spark.deploy.recoveryMode'],
    report: error,
    applies: (settings) =>
      modes.includes(settings.get('spark.deploy.recoveryMode')) && !settings.entry(key)?.value,
    message: `This spark.deploy.recoveryMode needs ${key}.`,
  };
}

const RULES: Rule[] = [
  recoveryNeeds(['FILESYSTEM', 'ROCKSDB'], 'spark.deploy.recoveryDirectory'),
  recoveryNeeds(['ZOOKEEPER'], 'spark.deploy.zookeeper.url'),
  recoveryNeeds(['CUSTOM'], 'spark.deploy.recoveryMode.factory'),
  {
    owner: 'master',
    keys: ['spark.deploy.zookeeper.url', 'spark.deploy.recoveryDirectory'],
    report: warning,
    applies: (settings) => settings.get('spark.deploy.recoveryMode') === 'NONE',
    message: 'The master stores nothing while spark.deploy.recoveryMode is NONE.',
  },
  {
    owner: 'master',
    keys: ['spark.master.ui.port', 'spark.hearth.master.webUiPort', 'spark.hearth.master.port'],
    report: error,
    applies: (settings) =>
      settings.get('spark.master.ui.port') > 0 &&
      settings.get('spark.master.ui.port') === settings.get('spark.hearth.master.port'),
    message: 'The master and its web UI have the same port.',
  },
  {
    owner: 'worker',
    keys: [
      'spark.executor.logs.rolling.maxSize',
      'spark.executor.logs.rolling.time.interval',
      'spark.executor.logs.rolling.maxRetainedFiles',
    ],
    report: warning,
    applies: (settings) => settings.get('spark.executor.logs.rolling.strategy') === 'off',
    message: 'Logs do not roll until spark.executor.logs.rolling.strategy is size or time.',
  },
  {
    owner: 'worker',
    keys: ['spark.executor.logs.rolling.strategy'],
    report: warning,
    applies: (settings) =>
      settings.get('spark.executor.logs.rolling.strategy') !== 'off' &&
      !settings.isSet('spark.executor.logs.rolling.maxRetainedFiles'),
    message:
      'Rolling keeps every file, and so bounds nothing, until spark.executor.logs.rolling.maxRetainedFiles is set.',
  },
  fitsWorker('spark.executor.cores', 'spark.hearth.worker.cores'),
  fitsWorker('spark.executor.memory', 'spark.hearth.worker.memory'),
  {
    owner: 'sdk',
    keys: ['spark.dynamicAllocation.minExecutors'],
    report: warning,
    applies: (settings) =>
      !settings.get('spark.dynamicAllocation.enabled') &&
      settings.get('spark.dynamicAllocation.minExecutors') >
        Number(settings.get('spark.dynamicAllocation.maxExecutors')),
    message:
      'spark.dynamicAllocation.minExecutors is more than spark.dynamicAllocation.maxExecutors, so dynamic allocation cannot be turned on.',
  },
  {
    owner: 'master',
    keys: ['spark.authenticate'],
    report: warning,
    applies: (settings) => settings.get('spark.authenticate') && !hasSecret(settings),
    message:
      'spark.authenticate needs spark.authenticate.secret or spark.authenticate.secret.file.',
  },
];

/** Checks that the processes themselves make, with the keys that can fail them. */
const REFUSALS: [SettingKey[], (settings: Settings) => unknown][] = [
  [['spark.hearth.executor.memoryGrowth'], memoryGrowthOf],
  [
    ['spark.authenticate.enableSaslEncryption', 'spark.network.sasl.serverAlwaysEncrypt'],
    refuseWeakEncryption,
  ],
  [
    [
      'spark.ui.filters',
      'spark.master.rest.filters',
      'spark.user.groups.mapping',
      'spark.acls.enable',
      'spark.ssl.standalone.port',
      'spark.ssl.rpc.trustStoreReloadingEnabled',
    ],
    (settings) =>
      refuseUnsupportedWebSecurity(
        settings,
        settings.get('spark.authenticate') || usesJwsFilter(settings),
      ),
  ],
  [
    ['spark.master'],
    (settings) => {
      const url = settings.get('spark.master') ?? '';
      // Others, such as yarn, are for spark-submit to judge.
      return /^spark:/i.test(url) && !url.includes('${') && parseMasterUrl(url);
    },
  ],
];

/** Values that are each valid, but not together. */
export function checkCombinations(settings: Settings, owner: Owner): Finding[] {
  const sourceOf = (keys: SettingKey[]): string | undefined =>
    keys.map((key) => settings.entry(key)).find(Boolean)?.source;
  const broken = RULES.flatMap((rule) => {
    const source = sourceOf(rule.keys);
    if (rule.owner !== owner || !source || !rule.applies(settings)) return [];
    return [rule.report(source, rule.message)];
  });
  const refused = REFUSALS.flatMap(([keys, check]) => {
    try {
      check(settings);
      return [];
    } catch (failure) {
      const message = maskSecrets('', messageOf(failure));
      return [
        error(sourceOf(keys.filter((key) => message.includes(key))) ?? sourceOf(keys), message),
      ];
    }
  });
  const ofJobs = owner === 'sdk' ? [...checkJobs(settings), ...checkOffHeap(settings)] : [];
  const ofStore = owner === 'master' ? checkRecoveryFolder(settings) : [];
  const ofDevices = owner === 'worker' ? checkDevices(settings) : [];
  return [
    ...broken,
    ...refused,
    ...checkIdleSecurity(settings),
    ...ofJobs,
    ...ofDevices,
    ...ofStore,
    ...checkSharing(settings, owner),
  ];
}

function checkRecoveryFolder(settings: Settings): Finding[] {
  const entry = settings.entry('spark.deploy.recoveryDirectory');
  const isUsed = ['FILESYSTEM', 'ROCKSDB'].includes(settings.get('spark.deploy.recoveryMode'));
  if (!entry || !isUsed) return [];
  try {
    const message = recoveryFolderWarning(localPath(entry.value, entry.key));
    return message ? [warning(entry.source, message)] : [];
  } catch {
    // A URL that names no local folder is an error of its own.
    return [];
  }
}

/** Only warnings, as the file may be a client's, and a submit may add the missing switch. */
function checkIdleSecurity(settings: Settings): Finding[] {
  return [refuseEncryptionWithoutSecret, refuseIdleSettings].flatMap((refuse) => {
    try {
      refuse(settings);
      return [];
    } catch (failure) {
      const said = messageOf(failure);
      const entry = settings.entry(/(?:^|: )(spark\.\S+) /.exec(said)?.[1] ?? '');
      const message = said.replace(`${entry?.source}: `, '');
      return [warning(entry?.source, `No daemon starts with this: ${message}`)];
    }
  });
}

/** What would stop a worker, short of running the scripts: this host may have no such device. */
function checkDevices(settings: Settings): Finding[] {
  const scripts = settings.getAll('spark.worker.resource.*.discoveryScript');
  const amounts = settings.getAll('spark.worker.resource.*.amount');
  const needs = (name: string, part: string, missing: string): Finding => {
    const key = `spark.worker.resource.${name}`;
    return error(
      settings.entry(`${key}.${part}`)?.source,
      `${key}.${part} needs ${key}.${missing}.`,
    );
  };
  const hasFile = settings.isSet('spark.worker.resourcesFile');
  return [
    ...[...scripts.keys()]
      .filter((name) => !amounts.has(name))
      .map((name) => needs(name, 'discoveryScript', 'amount')),
    ...[...amounts]
      .filter(([name, amount]) => amount > 0 && !scripts.has(name) && !hasFile)
      .map(([name]) => needs(name, 'amount', 'discoveryScript or spark.worker.resourcesFile')),
  ];
}

/** What a driver would refuse. It is certain only if no key is left for a submit to add. */
function checkJobs(settings: Settings): Finding[] {
  return findContradictions(settings).map((message) => {
    const entries = (message.match(/spark\.[\w.]*\w/g) ?? []).map((key) => settings.entry(key));
    const source = (entries.find(Boolean) ?? settings.entry('spark.dynamicAllocation.enabled'))
      ?.source;
    const completable = entries.includes(undefined) || message.includes('. Set ');
    return (completable ? warning : error)(source, message);
  });
}

function checkOffHeap(settings: Settings): Finding[] {
  const enabled = settings.entry('spark.memory.offHeap.enabled');
  const size = settings.entry('spark.memory.offHeap.size')?.value ?? '0';
  return enabled?.value.toLowerCase() === 'true' && parseInt(size) === 0
    ? [warning(enabled.source, `${enabled.key} needs a spark.memory.offHeap.size above 0.`)]
    : [];
}

function hasSecret(settings: Settings): boolean {
  return (
    settings.isSet('spark.authenticate.secret') || settings.isSet('spark.authenticate.secret.file')
  );
}
