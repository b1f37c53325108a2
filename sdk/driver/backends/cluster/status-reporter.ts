import { isDeepStrictEqual } from 'node:util';
import type { Demand, Progress } from '../../../../proto/gen/hearth/v1/application.js';
import type { Scheduler } from '../../core/scheduler.js';
import type { MasterLink } from './master-link.js';

const PROGRESS_INTERVAL_MS = 500;
/** Only a write shows that a stream has died with its master's host. */
const REPEAT_DEMAND_MS = 5000;
const MAX_RUNNING_STAGES = 100;
const MAX_FAILURE_LENGTH = 1000;

/** Tells the master of changes in demand and progress. */
export class StatusReporter {
  private demand?: { value: Demand; atMs: number };
  private progress?: { value: Progress; atMs: number };

  constructor(
    private readonly scheduler: Scheduler,
    private readonly link: MasterLink,
  ) {}

  reportChanges(): void {
    if (!this.link.connected) return;
    const atMs = performance.now();
    this.reportDemand(atMs);
    if (!this.progress || atMs - this.progress.atMs >= PROGRESS_INTERVAL_MS)
      this.reportProgress(atMs);
  }

  reportAll(): void {
    this.demand = this.progress = undefined;
    this.reportChanges();
  }

  private reportDemand(atMs: number): void {
    const value = this.scheduler.demand();
    const last = this.demand;
    if (last && atMs - last.atMs < REPEAT_DEMAND_MS && isDeepStrictEqual(value, last.value)) return;
    this.demand = { value, atMs };
    this.link.send({ $case: 'demand', value });
  }

  private reportProgress(atMs: number): void {
    const value = progressOf(this.scheduler);
    if (isDeepStrictEqual(value, this.progress?.value)) return;
    this.progress = { value, atMs };
    this.link.send({ $case: 'progress', value });
  }
}

export function progressOf(scheduler: Scheduler): Progress {
  const running = scheduler.runningStages().slice(0, MAX_RUNNING_STAGES);
  const stages = [...scheduler.endedStages(), ...running].map((stage) => ({
    ...stage,
    failure: stage.failure.slice(0, MAX_FAILURE_LENGTH),
  }));
  return { stages };
}
