import { sparkHome } from '../../../common/config/paths.js';
import { messageOf } from '../../../common/errors.js';
import type { SparkInstallation } from '../../../proto/gen/hearth/v1/resources.js';
import type { ClassUids } from '../../../spark/deploy/classes.js';
import { inspectInstallation } from '../../../spark/installation.js';
import type { GatewayContext } from '../gateway-context.js';

/** The Spark builds whose class UIDs this master knows: the workers', and its own if it has one. */
export class KnownSparks {
  private own: Promise<SparkInstallation[]> | undefined;

  constructor(private readonly context: GatewayContext) {}

  /** Those that agree with every UID that a peer has shown. */
  async matching(shown: ClassUids): Promise<SparkInstallation[]> {
    const agrees = ({ classUids }: SparkInstallation): boolean =>
      Object.entries(shown).every(([name, uid]) => (classUids[name] ?? uid) === uid);
    const reported = this.context.master.knownInstallations().filter(agrees);
    if (reported.length > 0) return reported;
    this.own ??= this.inspectOwn();
    return (await this.own).filter(agrees);
  }

  /** The UIDs shown, and all others on which the matching builds are of one mind. */
  async complete(shown: ClassUids): Promise<ClassUids> {
    const [first, ...others] = await this.matching(shown);
    const unanimous = Object.entries(first?.classUids ?? {}).filter(([name, uid]) =>
      others.every(({ classUids }) => classUids[name] === uid),
    );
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
