import type { SparkInstallation, SparkRequirement } from '../../proto/gen/hearth/v1/resources.js';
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

function keyOf({ version, fingerprint }: SparkInstallation): string {
  return `${version}-${fingerprint}`;
}

function satisfies(installation: SparkInstallation, wanted: SparkRequirement): boolean {
  const { version, fingerprint } = installation;
  const isRelease =
    version.startsWith(wanted.version) && !/\w/.test(version.charAt(wanted.version.length));
  return (
    (!wanted.fingerprint || wanted.fingerprint === fingerprint) && (!wanted.version || isRelease)
  );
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
      if (this.builds.has(keyOf(installation))) continue;
      this.restore(installation);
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
   * A driver that already runs (it has a fingerprint) needs its own release, so a tie that neither
   * a version nor SPARK_HOME settles is not guessed at. Otherwise any match will do.
   */
  choose(wanted: SparkRequirement): SparkChoice {
    const matches = [...this.builds.values()].filter(
      (build) => build.workers > 0 && satisfies(build.installation, wanted),
    );
    const defaults = matches.filter((build) => build.defaults > 0);
    const versions = (defaults.length > 0 ? defaults : matches)
      .map((build) => build.installation.version)
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }));
    if (versions.length === 0) return { kind: 'missing' };
    if (versions.length > 1 && wanted.fingerprint && !wanted.version)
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
