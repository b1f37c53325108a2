import { readIfPresent, unlessFailing } from '../disk/files.js';

/** A kill is counted before its victim has given its memory back and ended. */
const RECENT_MS = 15_000;

/** Notices when the kernel's OOM killer strikes on this host, for a cgroup's limit or the machine's. */
export class OomKills {
  private count: number | undefined;
  private sampledAtMs = 0;
  private struckAtMs = -Infinity;

  constructor(private readonly readVmstat = () => readIfPresent('/proc/vmstat')) {}

  sample(nowMs = performance.now()): void {
    const found = /^oom_kill (\d+)$/m.exec(unlessFailing(this.readVmstat) ?? '');
    if (!found) return;
    const count = Number(found[1]);
    // After a long gap there is no telling when it was.
    if (count > (this.count ?? count) && nowMs - this.sampledAtMs < RECENT_MS)
      this.struckAtMs = nowMs;
    this.count = count;
    this.sampledAtMs = nowMs;
  }

  struckJustNow(nowMs = performance.now()): boolean {
    this.sample(nowMs);
    return nowMs - this.struckAtMs < RECENT_MS;
  }
}
