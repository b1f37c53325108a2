import { spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { unlessFailing } from '../disk/files.js';
import { brokenWorker } from '../launch/launch-error.js';
import { Cgroup } from './cgroup.js';
import { inCgroups, processesIn, subgroupsOf, writeControl } from './control-files.js';
import {
  cannotEnforce,
  CONTROLLERS,
  DAEMONS_GROUP,
  findHierarchies,
  type Hierarchies,
} from './hierarchies.js';

type Size = Pick<Resources, 'cores' | 'memoryMib'>;

const MIB = 1024 * 1024;
/** Only the ratios count. These keep a thousand cores under the kernel's maximum. */
const WEIGHT_PER_CORE = 10;
const SHARES_PER_CORE = 256;
const MAX_WEIGHED_CORES = 1000;
const MAX_MOVE_ROUNDS = 20;
const MAX_NAME_LENGTH = 200;

/** Makes the cgroups of one worker's children, all inside one of its own. */
export class Limits {
  private constructor(
    private readonly root: Hierarchies,
    private readonly ownName: string,
    private readonly maxProcesses: number,
  ) {}

  /**
   * Throws unless a trial process could be put under limits.
   * `identity` tells this worker from others on the host, and is the same after a restart.
   */
  static open(settings: Settings, identity: string, log: Logger): Limits {
    const root = findHierarchies(settings);
    const name = `hearth-${createHash('sha256').update(identity).digest('hex').slice(0, 8)}`;
    const limits = new Limits(root, name, settings.get('spark.hearth.worker.limits.maxProcesses'));
    try {
      limits.prepare();
      limits.tryOut();
    } catch (error) {
      if (error instanceof UserError) throw error;
      throw cannotEnforce(`a trial of the limits failed: ${messageOf(error)}`);
    }
    const folder = join(root.byController.memory, name);
    log.info(`holding each child to its limits, with cgroup v${root.version} in ${folder}`);
    return limits;
  }

  /** A process has to enter it before it allocates, as memory does not move with a process. */
  create(name: string, size: Size): Cgroup {
    try {
      return this.make(name, size);
    } catch (error) {
      throw brokenWorker(`Cannot make a cgroup: ${messageOf(error)}. Restart the worker.`);
    }
  }

  /** Removes the empty ones that no record names, which a crash may have left. Only at the start. */
  sweep(foldersInUse: string[]): void {
    const inUse = new Set(foldersInUse.map((folder) => basename(folder)));
    for (const own of this.ownFolders) {
      for (const folder of unlessFailing(() => subgroupsOf(own)) ?? [])
        if (!inUse.has(basename(folder))) unlessFailing(() => new Cgroup([folder]).removeEmpty());
    }
  }

  private get ownFolders(): string[] {
    return this.root.folders.map((folder) => join(folder, this.ownName));
  }

  private prepare(): void {
    const { version, byController } = this.root;
    if (version === 2) handDownControllers(byController.memory);
    for (const folder of this.ownFolders) makeGroup(folder);
    if (version === 2) handDownControllers(this.ownFolders[0]!);
  }

  private tryOut(): void {
    const cgroup = this.make('trial', { cores: 1, memoryMib: 64 });
    const [program, ...words] = [...inCgroups(cgroup.folders), '/bin/sh', '-c', ':'];
    const trial = spawnSync(program, words, { encoding: 'utf8' });
    unlessFailing(() => cgroup.removeEmpty());
    if (trial.status === 0) return;
    const cause = trial.error?.message ?? trial.stderr.trim();
    throw cannotEnforce(`the worker may not move a process into ${cgroup.folders[0]} (${cause})`);
  }

  private make(name: string, size: Size): Cgroup {
    // The suffix keeps each run's counts apart, and any name apart from the kernel's own files.
    const plain = name.replace(/[^\w.-]/g, '~').slice(-MAX_NAME_LENGTH);
    const unique = `${plain}@${randomBytes(4).toString('hex')}`;
    const cgroup = new Cgroup(this.ownFolders.map((folder) => join(folder, unique)));
    try {
      for (const folder of cgroup.folders) makeGroup(folder);
      this.writeLimits(join(this.ownName, unique), size);
    } catch (error) {
      unlessFailing(() => cgroup.removeEmpty());
      throw error;
    }
    return cgroup;
  }

  private writeLimits(path: string, size: Size): void {
    const { version, byController } = this.root;
    const [memory, cpu, pids] = CONTROLLERS.map((name) => join(byController[name], path));
    const bytes = size.memoryMib * MIB;
    const cores = Math.min(Math.max(1, size.cores), MAX_WEIGHED_CORES);
    writeControl(pids!, 'pids.max', this.maxProcesses);
    if (version === 2) {
      writeControl(cpu!, 'cpu.weight', cores * WEIGHT_PER_CORE);
      writeControl(memory!, 'memory.max', bytes);
      writeControl(memory!, 'memory.oom.group', 1);
      this.limitSwap(memory!, 'memory.swap.max', 0);
    } else {
      writeControl(cpu!, 'cpu.shares', cores * SHARES_PER_CORE);
      writeControl(memory!, 'memory.limit_in_bytes', bytes);
      // Inherited from a container that runs with --oom-kill-disable, where a child would hang.
      writeControl(memory!, 'memory.oom_control', 0);
      this.limitSwap(memory!, 'memory.memsw.limit_in_bytes', bytes);
    }
  }

  private limitSwap(folder: string, file: string, bytes: number): void {
    try {
      writeControl(folder, file, bytes);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTSUP') throw error;
      if (!this.root.hasSwap) return;
      throw cannotEnforce(
        'this kernel does not count swap, so a child could outgrow its limit there',
        'Boot it with swapaccount=1, or turn swap off.',
      );
    }
  }
}

/** Whatever the umask, as a JVM under another account reads its own limits. */
function makeGroup(folder: string): void {
  try {
    mkdirSync(folder);
    chmodSync(folder, 0o755);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

function handDownControllers(folder: string): void {
  const enabling = CONTROLLERS.map((name) => `+${name}`).join(' ');
  for (let round = 0; ; round++) {
    try {
      return writeControl(folder, 'cgroup.subtree_control', enabling);
    } catch (error) {
      if (codeOf(error) !== 'EBUSY' || round === MAX_MOVE_ROUNDS) throw error;
    }
    const daemons = join(folder, DAEMONS_GROUP);
    makeGroup(daemons);
    for (const pid of processesIn(folder)) {
      try {
        writeControl(daemons, 'cgroup.procs', pid);
      } catch (error) {
        if (codeOf(error) !== 'ESRCH') throw error;
      }
    }
  }
}
