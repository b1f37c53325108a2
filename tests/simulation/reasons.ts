import type { MasterCore } from '../../master/core/master-core.js';
import { DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { check } from './timeline.js';

/** A master explains waits once a second, so it may have missed one, or a moment's rest in it. */
const LOOKS_ALLOWED = 2;

/** Holds one leader to giving a reason for all work that waits. */
export class ReasonWatch {
  private nextLookAtMs = 0;
  private unexplained = new Map<string, number>();

  /** Call after the core has been woken. */
  look(core: MasterCore, nowMs: number): void {
    if (nowMs < this.nextLookAtMs) return;
    this.nextLookAtMs = nowMs + 1000;
    const applications = core
      .applications()
      .filter(
        ({ endedAtMs, executors, targetExecutors }) =>
          !endedAtMs && executors < (targetExecutors ?? 1),
      );
    const drivers = core.drivers().filter(({ state }) => state === DriverState.SUBMITTED);
    const earlier = this.unexplained;
    this.unexplained = new Map();
    for (const { id, reason } of [...applications, ...drivers]) {
      if (reason?.code && reason.summary) continue;
      // One that has been given an executor meanwhile has not been waiting.
      const key = `${id} ${core.application(id)?.executors.length}`;
      const looks = (earlier.get(key) ?? 0) + 1;
      this.unexplained.set(key, looks);
      check(looks <= LOOKS_ALLOWED, () => `no reason: ${id} has waited for ${looks} s`);
    }
  }
}
