import { messageOf, UserError } from '../../common/errors.js';
import { formatMib } from '../../common/format.js';
import type { Logger } from '../../common/log.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import type { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import type { Keeper, RunEnd } from '../children/keeper.js';
import { childName } from '../core/child-id.js';
import { asLaunched, withExtraMemory } from './as-launched.js';
import { Cgroup, type CgroupUsage } from './cgroup.js';
import type { Limits } from './limits.js';

export interface LimitsContext {
  /** Absent with the setting off. A child that was adopted may have a cgroup all the same. */
  limits?: Limits;
  capacity?: Resources;
  log: Logger;
}

const KILLED_EXIT_CODE = 137;
/** For an errand's own process, beside the JVM of the child's size that it may start. */
const ERRAND_MIB = 256;

/** The cgroup of each run of one child. The record names it, so any later worker finds it. */
export class Confinement {
  /** Of the latest run that has ended. */
  usage: CgroupUsage | undefined;

  constructor(
    private readonly record: ChildRecord,
    private readonly context: LimitsContext,
  ) {}

  /** Settles what the child is held to, and returns its spec as launchers take it. */
  specToLaunch(): ChildSpec {
    const { record, context } = this;
    const spec = record.spec!;
    if (context.limits && spec.resources && !spec.resources.extraMemory) {
      context.log.warn(
        `${childName(spec.id!)} gets the default overhead, which its master has not counted: it was placed before limits were on, or the master needs an upgrade`,
      );
      record.spec = { ...spec, resources: withExtraMemory(spec.resources) };
    }
    return asLaunched(record.spec!, context.capacity);
  }

  /**
   * Errands can run a user's code, such as the Java that an application names, so they get a cgroup
   * too. It is not the child's, whose counts they would spoil.
   */
  async holdErrands<T>(prepare: (cgroupFolders?: string[]) => Promise<T>): Promise<T> {
    const { limits } = this.context;
    if (!limits) return prepare();
    const { id, resources } = this.record.spec!;
    const memoryMib = resources!.memoryMib + ERRAND_MIB;
    const cgroup = limits.create(`launch-${childName(id!)}`, { ...resources!, memoryMib });
    try {
      return await prepare(cgroup.folders);
    } catch (error) {
      if (!cgroup.usage().hitMemoryLimit) throw error;
      throw new UserError(
        `Fetching and unpacking its files took more than ${formatMib(memoryMib)} of memory. Give it more memory.`,
      );
    } finally {
      await this.remove(cgroup.folders);
    }
  }

  /** Returns the folders that the next run has to enter. */
  open(): string[] {
    const { record, context } = this;
    const { id, resources } = record.spec!;
    record.cgroupFolders = context.limits?.create(childName(id!), resources!).folders ?? [];
    return record.cgroupFolders;
  }

  /** Resolves once the run has ended and its cgroup is gone. */
  async awaitEnd(keeper: Keeper): Promise<RunEnd> {
    const cgroup = Cgroup.at(this.record.cgroupFolders);
    void cgroup?.endWithVictim(keeper.childPid, keeper.ended);
    const end = await keeper.ended;
    this.usage = cgroup?.usage();
    await this.close();
    // A script may have carried on to its end without the process that was killed.
    const hidesKill = this.usage?.hitMemoryLimit && end.type === 'exited' && end.code === 0;
    return hidesKill ? { type: 'exited', code: KILLED_EXIT_CODE } : end;
  }

  async close(): Promise<void> {
    await this.remove(this.record.cgroupFolders);
    this.record.cgroupFolders = [];
  }

  private async remove(folders: string[]): Promise<void> {
    try {
      await Cgroup.at(folders)?.remove();
    } catch (error) {
      this.context.log.warn(`could not empty the cgroup ${folders[0]}: ${messageOf(error)}`);
    }
  }
}
