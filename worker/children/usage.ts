import type { ChildUsage } from '../../proto/gen/hearth/v1/child.js';
import { readIfPresent, unlessFailing } from '../disk/files.js';
import type { Reading } from '../history/meter.js';
import { allPids, type ProcessStatus, statusOf } from './processes.js';

export interface Usage extends Pick<ChildUsage, 'residentBytes' | 'cpuCores'> {
  /** Costs one more read of /proc. */
  reading(): Reading;
}

/** USER_HZ, which is 100 on every Linux that Node runs on. */
export const MS_PER_TICK = 10;

/** Measures process trees, from one pass over /proc. */
export class UsageSampler {
  private earlierTrees = new Map<number, ProcessStatus[]>();
  private earlierAtMs = 0;

  /** By the pid of each root. CPU is the mean since the sample before. Empty if /proc fails. */
  sample(rootPids: number[]): Map<number, Usage> {
    return unlessFailing(() => this.measure(rootPids)) ?? new Map<number, Usage>();
  }

  private measure(rootPids: number[]): Map<number, Usage> {
    const usage = new Map<number, Usage>();
    const trees = new Map<number, ProcessStatus[]>();
    const nowMs = performance.now();
    const processes = rootPids.length > 0 ? visibleProcesses() : [];
    const childrenOf = byParent(processes);
    for (const root of processes.filter(({ pid }) => rootPids.includes(pid))) {
      const tree = [root];
      for (const member of tree) tree.push(...(childrenOf.get(member.pid) ?? []));
      const earlier = this.earlierTrees.get(root.pid) ?? tree;
      const [cpuTicks, departedTicks] = [ticksOf(tree), ticksOf(departed(earlier, tree))];
      const pages = tree.reduce((sum, each) => sum + each.residentPages, 0);
      const usedMs = Math.max(0, cpuTicks + departedTicks - ticksOf(earlier)) * MS_PER_TICK;
      trees.set(root.pid, tree);
      const residentBytes = pages * pageBytes();
      usage.set(root.pid, {
        residentBytes,
        cpuCores: usedMs / Math.max(1, nowMs - this.earlierAtMs),
        reading: () => ({
          cpuMs: cpuTicks * MS_PER_TICK,
          departedCpuMs: departedTicks * MS_PER_TICK,
          residentBytes,
          peakBytes: peakOfLargest(tree),
        }),
      });
    }
    this.earlierTrees = trees;
    this.earlierAtMs = nowMs;
    return usage;
  }
}

function ticksOf(processes: ProcessStatus[]): number {
  return processes.reduce((sum, each) => sum + each.cpuTicks, 0);
}

/** Those that have ended and taken their CPU time out of the tree's, as PySpark's workers do. */
function departed(earlier: ProcessStatus[], tree: ProcessStatus[]): ProcessStatus[] {
  const ignoring = new Set(earlier.flatMap((each) => (each.ignoresChildren ? each.pid : [])));
  if (ignoring.size === 0) return [];
  const living = new Map(tree.map(({ pid, startTime }) => [pid, startTime]));
  return earlier.filter(
    ({ pid, parentPid, startTime }) => ignoring.has(parentPid) && living.get(pid) !== startTime,
  );
}

/** The kernel remembers a process's peak, which may lie between two samples. 0 if it is not known. */
function peakOfLargest(tree: ProcessStatus[]): number {
  const { pid } = tree.reduce((a, b) => (b.residentPages > a.residentPages ? b : a));
  const status = unlessFailing(() => readIfPresent(`/proc/${pid}/status`));
  return 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(status ?? '')?.[1] ?? 0);
}

/** /proc may hide those of other users. */
function visibleProcesses(): ProcessStatus[] {
  return allPids().flatMap((pid) => unlessFailing(() => statusOf(pid)) ?? []);
}

function byParent(processes: ProcessStatus[]): Map<number, ProcessStatus[]> {
  const groups = new Map<number, ProcessStatus[]>();
  for (const each of processes) {
    if (!groups.get(each.parentPid)?.push(each)) groups.set(each.parentPid, [each]);
  }
  return groups;
}

/** Node does not tell the page size, but it knows its own memory in bytes. */
function pageBytes(): number {
  const ratio = process.memoryUsage.rss() / statusOf(process.pid)!.residentPages;
  return 2 ** Math.round(Math.log2(ratio));
}
