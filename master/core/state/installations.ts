import { isOfRelease } from '../../../common/spark-version.js';
import type {
  SparkInstallation,
  SparkRequirement,
} from '../../../proto/gen/hearth/v1/resources.js';
import type { Records } from './records.js';

/** Builds that no live worker has are remembered up to this many in all, to talk to their drivers. */
const REMEMBERED_BUILDS = 32;

interface Build {
  installation: SparkInstallation;
  workers: number;
  /** On how many of them it is SPARK_HOME. */
  defaults: number;
}

export type SparkChoice =
  | { kind: 'chosen'; version: string }
  | { kind: 'missing' }
  | { kind: 'ambiguous'; versions: string[] };

function keyOf({ version, fingerprint, taskFingerprint }: SparkInstallation): string {
  return `${version}-${fingerprint}${taskFingerprint ? `-${taskFingerprint}` : ''}`;
}

/**
 * Whether the installation has the wanted classes. Workers of earlier releases report no task
 * fingerprint, so they pass that part.
 */
export function hasClasses(installation: SparkInstallation, wanted: SparkRequirement): boolean {
  const { fingerprint, taskFingerprint } = installation;
  const tasks = wanted.driver?.taskFingerprint;
  return (
    (!wanted.fingerprint || wanted.fingerprint === fingerprint) &&
    (!tasks || !taskFingerprint || tasks === taskFingerprint)
  );
}

export function satisfies(installation: SparkInstallation, wanted: SparkRequirement): boolean {
  return hasClasses(installation, wanted) && isOfRelease(installation.version, wanted.version);
}

/** Those that pass the test, or all if none does. */
function preferring(builds: Build[], test: (build: Build) => boolean): Build[] {
  return builds.some(test) ? builds.filter(test) : builds;
}

/** The distinct Spark builds on the cluster's workers. */
export class Installations {
  private readonly builds = new Map<string, Build>();

  constructor(private readonly records: Records) {}

  /** Those that a worker has or had. */
  known(): SparkInstallation[] {
    return [...this.builds.values()].map((build) => build.installation);
  }

  /** Those that a worker has now. */
  present(): SparkInstallation[] {
    return [...this.builds.values()]
      .filter((build) => build.workers > 0)
      .map(({ installation, defaults }) => ({ ...installation, isDefault: defaults > 0 }));
  }

  restore(installation: SparkInstallation): void {
    this.builds.set(keyOf(installation), { installation, workers: 0, defaults: 0 });
  }

  add(installations: SparkInstallation[]): void {
    for (const installation of installations) {
      const build = this.builds.get(keyOf(installation));
      // A later Hearth may read more classes, and the jars may have been replaced by a rebuild.
      const uids = Object.entries(installation.classUids);
      if (build && uids.every(([name, uid]) => build.installation.classUids[name] === uid))
        continue;
      if (build) build.installation = installation;
      else this.restore(installation);
      this.records.saveInstallation(keyOf(installation), installation);
    }
    this.count(installations, 1);
    for (const [key, build] of this.builds) {
      if (this.builds.size <= REMEMBERED_BUILDS) break;
      if (build.workers > 0) continue;
      this.builds.delete(key);
      this.records.saveInstallation(key, undefined);
    }
  }

  remove(installations: SparkInstallation[]): void {
    this.count(installations, -1);
  }

  /**
   * Picks a Spark build. A running driver, which has a fingerprint, gets its own release if there
   * is one. If several builds match that driver equally, one is picked only if all are known to run
   * its tasks. Without a running driver, any match will do.
   */
  choose(wanted: SparkRequirement): SparkChoice {
    const { fingerprint, version, driver } = wanted;
    const matches = [...this.builds.values()].filter(
      (build) => build.workers > 0 && satisfies(build.installation, wanted),
    );
    const own = preferring(matches, ({ installation }) =>
      Boolean(driver?.versions.includes(installation.version)),
    );
    const checked = preferring(own, ({ installation }) =>
      Boolean(!driver || installation.taskFingerprint),
    );
    const best = preferring(checked, (build) => build.defaults > 0);
    const versions = [...new Set(best.map((build) => build.installation.version))].sort((a, b) =>
      b.localeCompare(a, 'en', { numeric: true }),
    );
    if (versions.length === 0) return { kind: 'missing' };
    if (versions.length > 1 && fingerprint && !version && !driver?.taskFingerprint)
      return { kind: 'ambiguous', versions };
    return { kind: 'chosen', version: versions[0]! };
  }

  private count(installations: SparkInstallation[], sign: 1 | -1): void {
    for (const installation of installations) {
      const build = this.builds.get(keyOf(installation))!;
      build.workers += sign;
      if (installation.isDefault) build.defaults += sign;
    }
  }
}
