// Runs the real master and worker cores against a model network, store and drivers. A seed decides
// the cluster, the work and a minute of faults: crashes, power cuts, replaced machines, pauses,
// partitions, broken streams, late and repeated messages, and slow or lost writes.
//
// safety.ts, grant-rules.ts and reasons.ts check every step. convergence.ts checks the cluster once
// the faults have stopped. Most runs also have queues, labels and gangs, and end with one of
// contests.ts. Real sockets, disks and ZooKeeper are left to tests/system/failover.test.ts.
import { holdContest } from './contests.js';
import { disagreements } from './convergence.js';
import { FAULTS, GENTLE_FAULTS } from './faults.js';
import { check, Timeline } from './timeline.js';
import { ACTIVITIES, windDown } from './workload.js';
import { World, WORKER_TIMEOUT_MS } from './world.js';

const STORM_MS = 60_000;
const LOOK_EVERY_MS = 3000;
const CONVERGE_WITHIN_MS = 120_000;
/** Long enough for a timeout that is still running to strike. */
const STAY_CONVERGED_MS = 1.5 * WORKER_TIMEOUT_MS;

/** Runs one seed and returns its number of steps, or throws with the seed and the broken rule. */
export function simulate(seed: number, trace?: (line: string) => void): number {
  const time = new Timeline(seed, trace);
  try {
    const world = new World(time);
    scheduleWork(world);
    scheduleFaults(world);
    time.run(STORM_MS);
    converge(world);
    if (world.shared) holdContest(world);
    return time.steps;
  } catch (cause) {
    const replay = `npm run simulate -- --seed ${seed} --trace`;
    throw new Error(
      `Seed ${seed} failed at ${time.elapsed}: ${(cause as Error).message}. Replay it: ${replay}`,
      { cause },
    );
  }
}

function scheduleWork(world: World): void {
  const { time } = world;
  for (let count = time.between(20, 50); count > 0; count--)
    time.after(time.between(0, STORM_MS), () => time.pick(ACTIVITIES)(world));
}

/** Each run leaves out some kinds of fault, so that the others meet more often. */
function scheduleFaults(world: World): void {
  const { time, gentle } = world;
  const kinds = Object.entries(gentle ? GENTLE_FAULTS : FAULTS).filter(
    (_, at) => at === 0 || time.chance(0.5),
  );
  const startsMs = gentle
    ? [10_000, 30_000, 50_000]
    : Array.from({ length: time.between(4, 16) }, () => time.between(2000, STORM_MS - 1000));
  for (const startMs of startsMs) {
    const [name, fault] = time.pick(kinds);
    const longestMs = gentle
      ? WORKER_TIMEOUT_MS - 3000
      : time.pick([1000, 8000, 3 * WORKER_TIMEOUT_MS]);
    const lengthMs = Math.min(time.between(1, longestMs), STORM_MS - startMs);
    time.after(startMs, () => {
      time.print?.('FAULT', `${name} for ${lengthMs} ms`);
      const cure = fault(world);
      if (cure) time.after(lengthMs, cure);
    });
  }
}

function converge(world: World): void {
  for (let waitedMs = 0, agreedMs = 0; agreedMs <= STAY_CONVERGED_MS; waitedMs += LOOK_EVERY_MS) {
    windDown(world);
    world.time.run(LOOK_EVERY_MS);
    const [problem] = disagreements(world);
    check(!problem || waitedMs < CONVERGE_WITHIN_MS, () => `no convergence: ${problem}`);
    agreedMs = problem ? 0 : agreedMs + LOOK_EVERY_MS;
  }
}
