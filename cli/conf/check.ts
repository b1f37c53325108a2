import { declarationOf } from '../../common/config/catalogue.js';
import { collectEntries } from '../../common/config/load.js';
import { misnamedFiles, refusePassedOver } from '../../common/config/passed-over.js';
import { configurationDirectory } from '../../common/config/paths.js';
import { referenceResolver } from '../../common/config/references.js';
import { type Entry, Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { SettingsOptions } from '../options.js';
import { checkCombinations } from './check-combinations.js';
import { checkEntries } from './check-entries.js';
import { checkMasterHost, checkRemoteFolders, checkSecret, checkWorkerHost } from './check-host.js';
import { checkUnit } from './check-units.js';
import { checkVariables } from './check-variables.js';
import { error, type Finding, warning } from './finding.js';
import { FAILED_LINE, loadSparkEnv, placeOf, withoutSparkEnv } from './spark-env.js';
import { unitsReading, variablesOf } from './systemd-units.js';
import { readWorkersFile, workersFile } from './workers-file.js';

const READERS = ['master', 'worker', 'shuffle-service', 'sdk'] as const;

export interface Report {
  /** The configuration folder that was read. */
  folder: string;
  findings: Finding[];
}

/** Looks at the configuration as each kind of process would see it, and says each thing once. */
export async function checkConfiguration(
  options: SettingsOptions,
  inherited: NodeJS.ProcessEnv,
): Promise<Report> {
  const findings: Finding[] = [];
  const attempt = async (step: () => unknown): Promise<void> => {
    try {
      await step();
    } catch (failure) {
      if (!(failure instanceof UserError)) throw failure;
      findings.push(error(undefined, failure.message));
    }
  };

  let sparkEnv = withoutSparkEnv(inherited);
  await attempt(() => (sparkEnv = loadSparkEnv(inherited)));
  const { environment, failedLines } = sparkEnv;
  findings.push(...failedLines.map((place) => warning(place, FAILED_LINE)));
  const folder = configurationDirectory(environment);
  await attempt(() => refusePassedOver(environment));
  findings.push(...misnamedFiles(environment).map((message) => warning(undefined, message)));
  const hostsFile = workersFile(environment);
  let workerHosts: string[] = [];
  if (hostsFile) await attempt(() => (workerHosts = readWorkersFile(hostsFile)));

  for (const owner of READERS) {
    await attempt(async () => {
      const entries = collectEntries({ ...options, owner, environment });
      for (const finding of checkEntries(entries, environment)) findings.push(finding);
      const settings = usableSettings(entries, environment);
      findings.push(...checkCombinations(settings, owner));
      findings.push(...checkRemoteFolders(settings), ...checkSecret(settings));
      if (owner === 'master') findings.push(...(await checkMasterHost(settings, workerHosts)));
      if (owner === 'worker') findings.push(...(await checkWorkerHost(settings, environment)));
    });
  }
  findings.push(...checkVariables(sparkEnv));

  for (const unit of unitsReading(folder, inherited)) {
    await attempt(() => {
      // A unit has none of this shell's variables.
      const given = { PATH: inherited.PATH, ...variablesOf(unit), SPARK_CONF_DIR: folder };
      const own = loadSparkEnv(given).environment;
      const entries = collectEntries({ ...options, owner: unit.role, environment: own });
      findings.push(...checkUnit(unit, entries, usableSettings(entries, own), own));
    });
  }

  const placed = findings.map((each) => ({
    ...each,
    source: each.source && placeOf(each.source, sparkEnv),
  }));
  const distinct = new Map(placed.map((each) => [JSON.stringify(each), each]));
  return { folder, findings: [...distinct.values()].sort(byPlace) };
}

/** Leaves out the bad values, which have been reported by themselves. */
function usableSettings(entries: Entry[], environment: NodeJS.ProcessEnv): Settings {
  const resolve = referenceResolver(entries, environment);
  return new Settings(
    entries.flatMap((written) => {
      const type = declarationOf(written.key)?.type;
      const entry = type ? resolve(written) : written;
      return type && type.parse(entry.value) === undefined ? [] : [entry];
    }),
  );
}

function byPlace(one: Finding, other: Finding): number {
  return (one.source ?? '').localeCompare(other.source ?? '', 'en', { numeric: true });
}
