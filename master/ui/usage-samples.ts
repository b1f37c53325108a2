import type { MasterApi } from '../master-api.js';
import type { UsagePoint } from './page-data.js';

const SAMPLE_INTERVAL_MS = 5000;
const KEPT_SAMPLES = 720;

/** The last hour of capacity and use. */
export class UsageSamples {
  private readonly points: UsagePoint[] = [];
  private readonly timer = setInterval(() => this.sample(), SAMPLE_INTERVAL_MS).unref();

  constructor(private readonly master: MasterApi) {}

  read(): UsagePoint[] {
    return [...this.points, this.now()];
  }

  close(): void {
    clearInterval(this.timer);
  }

  private sample(): void {
    if (this.points.push(this.now()) > KEPT_SAMPLES) this.points.shift();
  }

  private now(): UsagePoint {
    const { cores, coresUsed, memoryMib, memoryUsedMib } = this.master.totals();
    return { atMs: Date.now(), cores, coresUsed, memoryMib, memoryUsedMib };
  }
}
