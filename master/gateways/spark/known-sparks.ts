import { sparkHome } from '../../../common/config/paths.js';
import { messageOf } from '../../../common/errors.js';
import type { SparkInstallation } from '../../../proto/gen/hearth/v1/resources.js';
import { agree, type ClassUids } from '../../../spark/deploy/classes.js';
import { inspectInstallation } from '../../../spark/installation.js';
import type { GatewayContext } from '../gateway-context.js';

/** The Spark builds whose class UIDs this master knows: the workers', and its own if it has one. */
export class KnownSparks {
  private own: Promise<SparkInstallation[]> | undefined;

  constructor(private readonly context: GatewayContext) {}

  /** Those that agree with every UID that a peer has shown. */
  async matching(shown: ClassUids): Promise<SparkInstallation[]> {
    const agrees = ({ classUids }: SparkInstallation): boolean => agree(shown, classUids);
    const reported = this.context.master.knownInstallations().filter(agrees);
    if (reported.length > 0) return reported;
    this.own ??= this.inspectOwn();
    return (await this.own).filter(agrees);
  }

  /** The matching builds that a worker has now, or all of them if none has one. */
  async likely(shown: ClassUids): Promise<SparkInstallation[]> {
    const present = this.context.master.installations();
    const usable = present.filter(({ classUids }) => agree(shown, classUids));
    return usable.length > 0 ? usable : this.matching(shown);
  }

  /** The UIDs shown, and all others on which the matching builds are of one mind. */
  async complete(shown: ClassUids): Promise<ClassUids> {
    const builds = (await this.matching(shown)).map((spark) => spark.classUids);
    const unanimous = builds
      .flatMap((uids) => Object.entries(uids))
      .filter(([name, uid]) => builds.every((uids) => (uids[name] ?? uid) === uid));
    return { ...Object.fromEntries(unanimous), ...shown };
  }

  private async inspectOwn(): Promise<SparkInstallation[]> {
    const home = sparkHome();
    try {
      return home ? [await inspectInstallation(home)] : [];
    } catch (error) {
      this.context.log.warn(`ignoring the master's SPARK_HOME: ${messageOf(error)}`);
      return [];
    }
  }
}
