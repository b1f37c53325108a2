import { rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isPresent, meansAbsent } from '../../common/is-present.js';
import { signalIfAlive } from '../children/processes.js';
import { readIfPresent, unlessFailing } from '../disk/files.js';
import { processesIn, subgroupsOf, writeControl } from './control-files.js';

/** What the kernel has counted for one run. What it does not count, or would not tell, is absent. */
export interface CgroupUsage {
  /** With the file cache, which the kernel takes back before it kills. */
  peakBytes?: number;
  cpuMs?: number;
  /** A process was killed for this cgroup's own limit, and not for its host's or container's. */
  hitMemoryLimit: boolean;
  /** The bound on processes, if it refused one. */
  hitProcessLimit?: number;
}

/** About the time that a killed process takes to free its memory, after which its parent hears. */
const WATCH_MS = 50;
const REMOVAL_MS = 10_000;
/** Usage is counted in batches, so at a kill it may stand a little under the limit. */
const NEARLY_FULL = 0.97;

/** The cgroup of one run of a child, of either version, whichever worker made it. */
export class Cgroup {
  /** That of the memory controller comes first. */
  constructor(readonly folders: string[]) {}

  static at(folders: string[]): Cgroup | undefined {
    return folders.length > 0 ? new Cgroup(folders) : undefined;
  }

  usage(): CgroupUsage {
    const nanoseconds = this.number('cpuacct.usage');
    const microseconds = this.number('cpu.stat', 'usage_usec');
    const cpuMs =
      nanoseconds === undefined ? microseconds && microseconds / 1e3 : nanoseconds / 1e6;
    return {
      peakBytes: this.number('memory.peak') ?? this.number('memory.max_usage_in_bytes'),
      cpuMs: cpuMs && Math.round(cpuMs),
      hitMemoryLimit: this.hitMemoryLimit(),
      hitProcessLimit: this.number('pids.events', 'max') ? this.number('pids.max') : undefined,
    };
  }

  /**
   * Version 2 kills a whole group for its limit. Version 1 kills only the largest process, and a JVM
   * that has lost a Python worker would go on to blame the task. So the worker ends the rest.
   */
  async endWithVictim(childPid: number, ended: Promise<unknown>): Promise<void> {
    if (unlessFailing(() => isPresent(join(this.folders[0]!, 'memory.events')))) return;
    const timer = setInterval(() => {
      if (this.number('memory.oom_control', 'oom_kill') && this.hitMemoryLimit())
        unlessFailing(() => this.killAll(childPid));
    }, WATCH_MS).unref();
    await ended;
    clearInterval(timer);
  }

  /** Kills all that is in it. Throws if something will not end, as in a read from a dead NFS server. */
  async remove(): Promise<void> {
    for (let waitedMs = 0; ; waitedMs += WATCH_MS) {
      try {
        this.killAll();
        return this.removeEmpty();
      } catch (error) {
        if (waitedMs >= REMOVAL_MS) throw error;
      }
      await delay(WATCH_MS);
    }
  }

  /** Throws while a process is in it. */
  removeEmpty(): void {
    for (const folder of this.folders.flatMap(deepestFirst)) {
      try {
        rmdirSync(folder);
      } catch (error) {
        if (!meansAbsent(error)) throw error;
      }
    }
  }

  private killAll(firstPid = 0): void {
    for (const folder of this.folders) {
      // Each exists in only some hierarchies and kernels. With either, no fork escapes the loop.
      unlessFailing(() => writeControl(folder, 'cgroup.kill', 1));
      unlessFailing(() => writeControl(folder, 'pids.max', 0));
    }
    const pids = new Set(this.folders.flatMap(deepestFirst).flatMap(processesIn));
    pids.delete(process.pid);
    if (pids.delete(firstPid)) signalIfAlive(firstPid, 'SIGKILL');
    for (const pid of pids) signalIfAlive(pid, 'SIGKILL');
  }

  private hitMemoryLimit(): boolean {
    if (this.number('memory.events', 'oom_kill')) return this.number('memory.events', 'oom') !== 0;
    if (!this.number('memory.oom_control', 'oom_kill')) return false;
    const peakBytes = this.number('memory.max_usage_in_bytes') ?? 0;
    const withSwapBytes = this.number('memory.memsw.max_usage_in_bytes') ?? 0;
    const limitBytes = this.number('memory.limit_in_bytes') ?? Infinity;
    return Math.max(peakBytes, withSwapBytes) >= limitBytes * NEARLY_FULL;
  }

  /** A file's only number, or that of one of its lines, from the first hierarchy that has it. */
  private number(file: string, key?: string): number | undefined {
    for (const folder of this.folders) {
      const text = unlessFailing(() => readIfPresent(join(folder, file))) ?? '';
      const found = new RegExp(`^${key ? `${key} ` : ''}(\\d+)$`, 'm').exec(text);
      if (found) return Number(found[1]);
    }
    return undefined;
  }
}

function deepestFirst(folder: string): string[] {
  return [...subgroupsOf(folder).flatMap(deepestFirst), folder];
}
