import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ChildTotals } from '../../proto/gen/hearth/v1/usage.js';
import { MeterRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { unlessFailing } from '../disk/files.js';

/** One look at a child's processes. */
export interface Reading {
  /** Of those that live, and those that they have waited for. */
  cpuMs: number;
  /** What the last reading's `cpuMs` had of processes that have ended with nobody waiting for them. */
  departedCpuMs?: number;
  residentBytes: number;
  /** The most that the largest of them has ever had resident. */
  peakBytes: number;
}

const MIB = 1024 * 1024;
/** Across a longer gap between two looks, memory counts as unmeasured. */
const MAX_GAP_MS = 30_000;
/** An executor's heartbeats and garbage collector stay below this. */
const IDLE_CORES = 0.05;

export function newMeterRecord(nowMs: number): MeterRecord {
  return MeterRecord.create({ totals: {}, lookedAtMs: nowMs });
}

/**
 * Sums what a child uses, over all its runs. CPU time comes from the kernel's own counts, so a
 * worker that resumes from an earlier record loses none of it.
 */
export class Meter {
  constructor(
    private readonly record: MeterRecord,
    /** Where the keeper writes the output of `times` at the end of a run. */
    private readonly stateFolder: string,
  ) {}

  get totals(): ChildTotals {
    return { ...this.record.totals! };
  }

  /** The child's process, or 0 between two runs. What it used before it was the child's is left out. */
  notePid(pid: number, nowMs: number, earlierCpuMs = 0): void {
    const { record } = this;
    if (pid === record.pid) return;
    if (record.pid) this.endRun(nowMs);
    else this.passUnused(nowMs);
    Object.assign(record, {
      pid,
      treeCpuMs: earlierCpuMs,
      runCpuMs: earlierCpuMs,
      residentMib: undefined,
    });
  }

  add({ cpuMs, departedCpuMs = 0, residentBytes, peakBytes }: Reading, nowMs: number): void {
    if (!this.record.pid) return;
    const totals = this.record.totals!;
    totals.peakMemoryMib = Math.max(totals.peakMemoryMib, residentBytes / MIB, peakBytes / MIB);
    // Otherwise their going would cancel what the others have used since.
    this.record.treeCpuMs = Math.max(0, this.record.treeCpuMs - departedCpuMs);
    this.advance(nowMs, cpuMs, residentBytes / MIB);
  }

  /** `exactCpuMs` is a cgroup's count for the last run. */
  finish(nowMs: number, exactCpuMs?: number): ChildTotals {
    const { record } = this;
    if (!record.pid) this.passUnused(nowMs);
    // A keeper that was killed leaves no time of its end, so the master's must do.
    record.totals!.complete = !record.pid || this.endRun(nowMs, exactCpuMs);
    return this.totals;
  }

  /** False if the keeper left no count. */
  private endRun(nowMs: number, exactCpuMs = 0): boolean {
    const { record } = this;
    const path = join(this.stateFolder, 'times');
    const end = unlessFailing(() => readTimes(path));
    if (!end) return false;
    unlessFailing(() => rmSync(path));
    this.advance(Math.min(end.atMs, nowMs), end.cpuMs, record.residentMib);
    record.totals!.cpuSeconds += Math.max(0, exactCpuMs - record.runCpuMs) / 1000;
    return true;
  }

  /** With no process, nothing is used. */
  private passUnused(nowMs: number): void {
    const totals = this.record.totals!;
    const seconds = this.pass(nowMs);
    totals.cpuMeasuredSeconds += seconds;
    totals.memoryMeasuredSeconds += seconds;
  }

  private advance(nowMs: number, treeCpuMs: number, residentMib: number | undefined): void {
    const { record } = this;
    const totals = record.totals!;
    const seconds = this.pass(nowMs);
    // The count falls when a process leaves the tree. What it used stays used.
    const cpuMs = Math.max(0, treeCpuMs - record.treeCpuMs);
    record.runCpuMs += cpuMs;
    totals.cpuSeconds += cpuMs / 1000;
    totals.cpuMeasuredSeconds += seconds;
    if (cpuMs / 1000 < IDLE_CORES * seconds) totals.idleSeconds += seconds;
    if (residentMib !== undefined && seconds * 1000 <= MAX_GAP_MS) {
      totals.memoryMibSeconds += (seconds * ((record.residentMib ?? 0) + residentMib)) / 2;
      totals.memoryMeasuredSeconds += seconds;
    }
    Object.assign(record, { treeCpuMs, residentMib });
  }

  private pass(nowMs: number): number {
    const seconds = Math.max(0, nowMs - this.record.lookedAtMs) / 1000;
    this.record.lookedAtMs = Math.round(nowMs);
    this.record.totals!.heldSeconds += seconds;
    return seconds;
  }
}

/** A shell writes its own user and system time, then its children's, each as 1m2.50s. */
function readTimes(path: string): { cpuMs: number; atMs: number } | undefined {
  const times = [...readFileSync(path, 'utf8').matchAll(/(\d+)m\s*(\d+(?:[.,]\d+)?)s/g)];
  if (times.length !== 4) return undefined;
  const seconds = times.map(([, min, s]) => 60 * Number(min) + Number(s!.replace(',', '.')));
  return { cpuMs: 1000 * seconds.reduce((a, b) => a + b), atMs: statSync(path).mtimeMs };
}
