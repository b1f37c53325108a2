// What only this host can tell: whether the addresses, folders and files in the settings are usable.
import type { SettingKey } from '../../common/config/catalogue.js';
import { whyNoScratch } from '../../common/config/local-dirs.js';
import { localPath } from '../../common/config/local-path.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { type Address, isLoopback, isWildcard, parseMasterUrl } from '../../common/net/address.js';
import {
  addressOf,
  addressProblems,
  whyJavaFindsNoAddress,
} from '../../common/net/address-problems.js';
import { tryBinding } from '../../common/net/bind.js';
import { resolveHosts } from '../../common/net/hosts.js';
import { ownAddresses } from '../../common/net/own-addresses.js';
import { readSecret } from '../../common/security/secret.js';
import { weakSecretWarning } from '../../common/security/weak-secret.js';
import { configuredMaster } from '../configured-master.js';
import { error, type Finding, warning } from './finding.js';

const SHARED_HOST_KEYS = ['spark.hearth.localIp', 'spark.hearth.localHostname'] as const;

export function sourceOf(settings: Settings, ...keys: SettingKey[]): string | undefined {
  return keys.map((key) => settings.entry(key)).find(Boolean)?.source;
}

/** Every host has the master's settings, so an address of another host is no mistake. */
export async function checkMasterHost(
  settings: Settings,
  workerHosts: string[],
): Promise<Finding[]> {
  const keys = ['spark.hearth.master.host', 'spark.hearth.master.bindAddress'] as const;
  const source = sourceOf(settings, ...keys, ...SHARED_HOST_KEYS);
  if (!source) return [];
  const hosts = await resolveHosts(settings, {
    host: settings.get(keys[0]),
    bindAddress: settings.get(keys[1]),
  });
  const findings = (await addressProblems('master', hosts)).map((each) => warning(source, each));
  const [address, bound] = await Promise.all([hosts.advertised, hosts.bind].map(addressOf));
  if (!address && settings.isSet(keys[0])) {
    const message = `The master's host ${hosts.advertised} does not resolve here. Check the spelling, or give an address.`;
    findings.push(warning(source, message));
  }
  const remote = bound && isLoopback(bound) && (await firstRemote(workerHosts));
  if (remote) {
    const message = `The master listens on the loopback address ${bound}, which the worker on ${remote} cannot reach. Set SPARK_MASTER_HOST to an address that it can.`;
    findings.push(error(source, message));
  }
  return findings;
}

async function firstRemote(hosts: string[]): Promise<string | undefined> {
  for (const host of hosts) {
    const address = await addressOf(host.replace(/^.*@/, ''));
    if (!address || !(isLoopback(address) || ownAddresses().includes(address))) return host;
  }
  return undefined;
}

export async function checkWorkerHost(
  settings: Settings,
  environment: NodeJS.ProcessEnv,
): Promise<Finding[]> {
  const keys = ['spark.hearth.worker.bindAddress', 'spark.hearth.worker.host'] as const;
  const source = sourceOf(settings, ...keys, ...SHARED_HOST_KEYS);
  const hosts = await resolveHosts(settings, {
    host: settings.get(keys[1]),
    bindAddress: settings.get(keys[0]),
  });
  const findings: Finding[] = [];
  const master = configuredMaster(settings, environment);
  let masters: Address[] = [];
  try {
    masters = master ? parseMasterUrl(master.url) : [];
  } catch (failure) {
    findings.push(error(master!.source, messageOf(failure)));
  }
  const alone = await addressProblems('worker', hosts);
  for (const problem of await addressProblems('worker', hosts, masters)) {
    const isOwn = alone.includes(problem) || problem.includes('this worker is on');
    findings.push(warning(isOwn ? source : master?.source, problem));
  }
  if (source && !isWildcard(hosts.bind)) {
    const binding = { purpose: 'the worker', portSetting: '--port', host: hosts.bind, port: 0 };
    await tryBinding(binding, true).catch((failure: unknown) =>
      findings.push(error(source, messageOf(failure))),
    );
  }
  const noAddress = await whyJavaFindsNoAddress(environment);
  if (noAddress) findings.push(warning(undefined, noAddress));
  // A warning, as this may be another user or the master's host.
  const noScratch = whyNoScratch(settings);
  if (noScratch) findings.push(warning(sourceOf(settings, 'spark.local.dir'), noScratch));
  return findings;
}

export function checkSecret(settings: Settings): Finding[] {
  const source = sourceOf(settings, 'spark.authenticate.secret', 'spark.authenticate.secret.file');
  try {
    const weak = weakSecretWarning(readSecret(settings));
    return weak ? [warning(source, weak)] : [];
  } catch (failure) {
    return [error(source, messageOf(failure))];
  }
}

/** Spark reaches HDFS and object stores, and Hearth's own processes do not. */
export function checkRemoteFolders(settings: Settings): Finding[] {
  const remote = (key: SettingKey, report: typeof warning, consequence: string): Finding[] => {
    const entry = settings.entry(key);
    try {
      localPath(entry?.value ?? '', key);
      return [];
    } catch (failure) {
      return [report(entry!.source, `${messageOf(failure)} ${consequence}`.trim())];
    }
  };
  const isLocalStore = ['FILESYSTEM', 'ROCKSDB'].includes(
    settings.get('spark.deploy.recoveryMode'),
  );
  const onlySpark =
    'Spark applications can use it, but every TypeScript job will fail at its start';
  return [
    ...(isLocalStore ? remote('spark.deploy.recoveryDirectory', error, '') : []),
    ...(settings.get('spark.eventLog.enabled')
      ? remote('spark.eventLog.dir', warning, `${onlySpark} unless it overrides this.`)
      : []),
    ...(settings.get('spark.scheduler.mode') === 'FAIR'
      ? remote('spark.scheduler.allocation.file', warning, `${onlySpark} unless it overrides this.`)
      : []),
  ];
}
