import type { Resources } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Worker } from '../../state/model.js';
import {
  holds,
  leastCores,
  leastIn,
  processesIn,
  requestKey,
  without,
} from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { CONSTRAINTS } from '../placement/constraints.js';
import type { Need } from '../placement/need.js';

/** Some processes of one size. Those of no fixed size may want more cores than one each. */
export interface Demand {
  processes: number;
  cores: number;
}

/**
 * The pause after an executor's exit is ignored here: it ends by itself, and does not mean that
 * room is lacking.
 */
const BARRING = CONSTRAINTS.filter(({ code }) => code !== 'backing-off');
/** These give the same answer for all work with the same labels, Spark and need of a shuffle service. */
const SHARED = BARRING.filter(({ code }) => /^(label-|spark-missing|shuffle-service)/.test(code));

/** Shares out the workers' free room on paper, so that no two pieces of work count on the same. */
export class FreeRoom {
  private readonly left = new Map<Worker, Resources>();
  /** For each kind of need, the workers that may still have room for it. The last is tried first. */
  private readonly candidates = new Map<string, Worker[]>();
  private open: Worker[] | undefined;

  constructor(private readonly state: State) {}

  isClaimed(worker: Worker): boolean {
    return this.left.has(worker);
  }

  /** Claims what room there is, and returns the part of the demand that found none. */
  claim(need: Need, demand: Demand): Demand {
    const { request } = need;
    const step = leastCores(request);
    const grows = demand.cores > demand.processes * step;
    const candidates = this.candidatesFor(need);
    const kept: Worker[] = [];
    let { processes, cores } = demand;
    for (let worker; cores > 0 && (worker = candidates.pop());) {
      const room = this.left.get(worker) ?? worker.free;
      if (!holds(room, request)) continue;
      kept.push(worker);
      if (BARRING.some((constraint) => constraint.bars(worker, need))) continue;
      const count = Math.min(processesIn(room, request), Math.max(1, processes));
      processes = Math.max(0, processes - count);
      const taken = grows ? Math.min(room.cores, cores - processes) : count * step;
      cores -= taken;
      this.left.set(worker, without(room, { ...leastIn(room, request, count), cores: taken }));
    }
    for (const worker of kept.reverse()) candidates.push(worker);
    return { processes: cores > 0 ? Math.max(1, processes) : 0, cores };
  }

  private candidatesFor(need: Need): Worker[] {
    const { request, labels, spark, application } = need;
    const kind = [
      labels.key,
      spark && `${spark.version}/${spark.fingerprint}/${spark.driver?.taskFingerprint}`,
      application?.description.needsShuffleService,
    ].join('|');
    // Busy workers are filled first, which leaves as many as possible spare.
    this.open ??= [...this.state.pool.openById].sort((a, b) => a.children.size - b.children.size);
    const suitable = this.listed(kind, this.open, (worker) =>
      SHARED.every((constraint) => !constraint.bars(worker, need)),
    );
    const key = `${kind}|${requestKey(request)}`;
    return this.listed(key, suitable, (worker) => holds(worker.free, request));
  }

  private listed(key: string, among: Worker[], test: (worker: Worker) => boolean): Worker[] {
    if (!this.candidates.has(key)) this.candidates.set(key, among.filter(test));
    return this.candidates.get(key)!;
  }
}
