import { messageOf } from '../../common/errors.js';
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
    const folders = this.record.cgroupFolders;
    try {
      await Cgroup.at(folders)?.remove();
    } catch (error) {
      this.context.log.warn(`could not empty the cgroup ${folders[0]}: ${messageOf(error)}`);
    }
    this.record.cgroupFolders = [];
  }
}
