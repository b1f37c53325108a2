import { renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { sparkHome } from '../../common/config/paths.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { lazyModule } from '../../common/lazy-module.js';
import type { Logger } from '../../common/log.js';
import { hearthVersion } from '../../common/package.js';
import type { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import { PROTOCOL_CLASSES } from '../../spark/deploy/classes.js';
import { FAMILIES } from '../../spark/releases/published-table.js';
import { readIfPresent } from '../disk/files.js';
import { brokenWorker } from '../launch/launch-error.js';
import { reviewRuntimes } from './runtimes.js';
import { jarPaths, jarsStamp, shortDigest } from './stamps.js';

/** The Sparks on this worker's disk, its SPARK_HOME first. */
export class Installations {
  constructor(readonly all: SparkInstallation[]) {}

  /** A bad SPARK_HOME is only a warning, as Hearth's own applications need no Spark. */
  static async discover(
    settings: Settings,
    cacheDir: () => string,
    log: Logger,
  ): Promise<Installations> {
    const defaultHome = sparkHome();
    const listed = (settings.get('spark.hearth.sparkHomes') ?? []).map((home) => resolve(home));
    const all: SparkInstallation[] = [];
    for (const home of new Set(defaultHome ? [defaultHome, ...listed] : listed)) {
      try {
        const installation = await inspectCached(home, cacheDir());
        all.push({ ...installation, isDefault: home === defaultHome });
        log.info({ home }, `found Spark ${installation.version}`);
      } catch (error) {
        if (listed.includes(home)) throw error;
        log.warn(`Spark applications cannot use SPARK_HOME. ${messageOf(error)}`);
      }
    }
    reviewRuntimes(
      all.map(({ version }) => version),
      settings,
      log,
    );
    return new Installations(all);
  }

  /**
   * Of that exact release, or the first one if none is named. The build, which is either of an
   * installation's fingerprints, decides between copies of one release, such as for two Scalas.
   */
  choose(version: string, build?: string): SparkInstallation {
    const copies = this.all.filter((each) => !version || each.version === version);
    const chosen =
      copies.find((each) => build && [each.fingerprint, each.taskFingerprint].includes(build)) ??
      copies[0];
    if (!chosen) {
      throw new UserError(
        `This worker has no ${`Spark ${version}`.trim()}. Set SPARK_HOME or spark.hearth.sparkHomes for it.`,
      );
    }
    if (jarPaths(chosen.home).length > 0) return chosen;
    throw brokenWorker(
      `The jars of Spark ${chosen.version} are gone from ${chosen.home}. Put them back, or restart the worker.`,
    );
  }

  async moduleOptions(home: string): Promise<string[]> {
    return (await loadInspector()).javaModuleOptions(home);
  }
}

const loadInspector = lazyModule(() => import('../../spark/installation.js'));

/** Reading the jars would take longer than all the rest of a worker's start. */
async function inspectCached(home: string, cacheDir: string): Promise<SparkInstallation> {
  const path = join(cacheDir, `spark-${shortDigest(home)}.json`);
  const stamp = shortDigest(
    hearthVersion(),
    jarsStamp(home),
    ...PROTOCOL_CLASSES,
    JSON.stringify(FAMILIES),
  );
  try {
    const cached = JSON.parse(readIfPresent(path) ?? '') as {
      stamp: string;
      installation: SparkInstallation;
    };
    if (cached.stamp === stamp) return cached.installation;
  } catch {
    // Missing or damaged, so it is made again.
  }
  const installation = await (await loadInspector()).inspectInstallation(home);
  try {
    writeFileSync(`${path}.${process.pid}`, JSON.stringify({ stamp, installation }));
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // Only the next start is slower for it.
  }
  return installation;
}
