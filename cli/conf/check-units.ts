// Settings that are sound by themselves, but fail under the installed systemd units.
import { isAbsolute, join } from 'node:path';
import type { SettingKey } from '../../common/config/catalogue.js';
import { localPath } from '../../common/config/local-path.js';
import { configurationDirectory } from '../../common/config/paths.js';
import { type Entry, Settings } from '../../common/config/settings.js';
import { sourceOf } from './check-host.js';
import { error, type Finding, warning } from './finding.js';
import { hiddenBy, isReadOnly, type Unit, userMay, variablesOf } from './systemd-units.js';

const SETTINGS_FILES = ['.', 'spark-env.sh', 'spark-defaults.conf', 'spark.conf'];
const FILE_KEY =
  /^spark\.(authenticate\.secret\.file|ssl\.(rpc\.|standalone\.)?(keyStore|trustStore|privateKey|certChain))$/;
const OVERRIDDEN = {
  SPARK_LOCAL_DIRS: 'spark.local.dir',
  SPARK_WORKER_DIR: 'spark.hearth.worker.dir',
};

/** `entries` and `environment` are what the unit's daemon would get. */
export function checkUnit(
  unit: Unit,
  entries: Entry[],
  settings: Settings,
  environment: NodeJS.ProcessEnv,
): Finding[] {
  const writes = (key: SettingKey, report = error): Finding[] =>
    pathsOf(settings, key).flatMap((path) =>
      said(report, sourceOf(settings, key), whyNotWritten(unit, path)),
    );
  const reads = (path: string, source?: string): Finding[] =>
    said(error, source, whyNotRead(unit, path));

  const folder = configurationDirectory(environment);
  const findings = [
    ...SETTINGS_FILES.flatMap((name) => reads(join(folder, name))).slice(0, 1),
    ...settings
      .entries()
      .filter(({ key, value }) => FILE_KEY.test(key) && isAbsolute(value))
      .flatMap(({ value, source }) => reads(value, source)),
  ];
  const logsEvents = settings.get('spark.eventLog.enabled');

  if (unit.role === 'master') {
    if (['FILESYSTEM', 'ROCKSDB'].includes(settings.get('spark.deploy.recoveryMode')))
      findings.push(...writes('spark.deploy.recoveryDirectory'));
    const key = settings.isSet('spark.history.fs.logDirectory')
      ? 'spark.history.fs.logDirectory'
      : 'spark.eventLog.dir';
    const source =
      sourceOf(settings, key) ?? (logsEvents && sourceOf(settings, 'spark.eventLog.enabled'));
    if (source) findings.push(...pathsOf(settings, key).flatMap((path) => reads(path, source)));
    return findings;
  }

  findings.push(...writes('spark.local.dir'), ...checkOverridden(unit, entries, environment));
  if (unit.role !== 'worker') return findings;
  findings.push(...writes('spark.hearth.worker.dir'), ...writes('spark.hearth.worker.cacheDir'));
  // Only cluster-mode drivers write it from inside the unit.
  if (logsEvents) findings.push(...writes('spark.eventLog.dir', warning));
  if (Number(environment.SPARK_WORKER_INSTANCES) > 1) {
    const message = `${unit.name}.service runs one worker, and does not start with more. Unset this.`;
    findings.push(error('SPARK_WORKER_INSTANCES', message));
  }
  return findings;
}

function checkOverridden(unit: Unit, entries: Entry[], environment: NodeJS.ProcessEnv): Finding[] {
  return Object.entries(OVERRIDDEN).flatMap(([variable, key]) => {
    const value = variablesOf(unit)[variable];
    const written = new Settings(entries.filter(({ source }) => source !== variable)).entry(key);
    if (!written || !value || environment[variable] !== value || written.value === value) return [];
    const message = `${key} has no effect under systemd, as the unit sets ${variable}. Set ${variable} in spark-env.sh instead.`;
    return [error(written.source, message)];
  });
}

function whyNotWritten(unit: Unit, path: string): string | undefined {
  if (hiddenBy(unit, path)) return whyNotRead(unit, path);
  if (isReadOnly(unit, path))
    return `${unit.name}.service makes ${path} read-only. Add ReadWritePaths=${path} with \`systemctl edit ${unit.name}\`, or choose a folder in /var/lib/hearth.`;
  if (userMay(unit, 'write', path)) return undefined;
  return `The user ${unit.properties.User} may not write to ${path}. Create it, and make that user its owner.`;
}

function whyNotRead(unit: Unit, path: string): string | undefined {
  const setting = hiddenBy(unit, path);
  if (setting)
    return `${unit.name}.service cannot see ${path}, because of its ${setting}. Choose a place outside ${setting === 'PrivateTmp' ? '/tmp and /var/tmp' : 'the home folders'}.`;
  if (userMay(unit, 'read', path)) return undefined;
  return `The user ${unit.properties.User} may not read ${path}. Let that user's group read it.`;
}

/** Leaves out URLs, which are judged elsewhere, and paths within the unit's own folder. */
function pathsOf(settings: Settings, key: SettingKey): string[] {
  const value = settings.get(key) as string | string[] | undefined;
  const locations = typeof value === 'string' ? [value] : (value ?? []);
  return locations
    .filter((each) => /^(file:)?\//.test(each) && !/^file:\/\/[^/]/.test(each))
    .map((each) => localPath(each, key));
}

function said(report: typeof error, source: string | undefined, message?: string): Finding[] {
  return message ? [report(source, message)] : [];
}
