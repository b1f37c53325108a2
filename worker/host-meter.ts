import type { HostUse } from '../proto/gen/hearth/v1/host.js';
import { readIfPresent, unlessFailing } from './disk/files.js';

/** The kernel counts in hundredths of a second, so a shorter mean would be mostly noise. */
const LEAST_TICKS_PER_CPU = 50;

/** Measures the host's processors and memory. It reads /proc alone, which waits for no disk. */
export class HostMeter {
  private earlier = { ticks: 0, idleTicks: 0 };
  private cpuBusy: number | undefined;

  constructor(private readonly read: (path: string) => string | undefined = readIfPresent) {
    this.measureCpus();
    // That was the mean since the host booted.
    this.cpuBusy = undefined;
  }

  measure(): Omit<HostUse, 'disks'> {
    const memory = this.text('/proc/meminfo');
    const bytesOf = (name: string): number | undefined => {
      const kib = new RegExp(`^${name}: +(\\d+) kB`, 'm').exec(memory)?.[1];
      return kib === undefined ? undefined : Number(kib) * 1024;
    };
    return {
      ...this.measureCpus(),
      memoryBytes: bytesOf('MemTotal'),
      memoryAvailableBytes: bytesOf('MemAvailable'),
    };
  }

  private measureCpus(): Pick<HostUse, 'cpus' | 'cpuBusy'> {
    const stat = this.text('/proc/stat');
    // The columns after the eighth are guests' time, which the first two include.
    const columns = /^cpu +([\d ]+)/.exec(stat)?.[1]!.split(' ', 8).map(Number);
    if (!columns) return {};
    const cpus = stat.match(/^cpu\d/gm)?.length ?? 1;
    const ticks = columns.reduce((sum, each) => sum + each, 0);
    const idleTicks = (columns[3] ?? 0) + (columns[4] ?? 0);
    const passed = ticks - this.earlier.ticks;
    if (passed >= (this.cpuBusy === undefined ? 1 : LEAST_TICKS_PER_CPU * cpus) || passed < 0) {
      // The count of time spent waiting for disks can run backwards.
      this.cpuBusy = Math.min(1, Math.max(0, 1 - (idleTicks - this.earlier.idleTicks) / passed));
      this.earlier = { ticks, idleTicks };
    }
    return { cpus, cpuBusy: this.cpuBusy };
  }

  private text(path: string): string {
    return unlessFailing(() => this.read(path)) ?? '';
  }
}
