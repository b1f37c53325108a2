import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Stage } from '../../plan/job-runner.js';
import { type Launched, mapStage, type Properties, resultStage, Rig } from './testing/rig.js';

const ACTIONS = [
  'submit',
  'cancel',
  'join',
  'lose',
  'drain',
  'exclude',
  'wait',
  'fail',
  'failFetch',
  'commit',
  'obey',
  'succeed',
  'succeed',
  'succeed',
  'succeed',
  'succeed',
] as const;
const CORES = 2;

const properties = fc.record({
  'spark.scheduler.mode': fc.constantFrom('FIFO', 'FAIR'),
  'spark.speculation': fc.boolean(),
  'spark.speculation.quantile': fc.constant(0.1),
  'spark.excludeOnFailure.enabled': fc.boolean(),
  'spark.shuffle.service.enabled': fc.boolean(),
  'spark.dynamicAllocation.enabled': fc.boolean(),
  'spark.task.maxFailures': fc.constant(1000),
  'spark.stage.maxConsecutiveAttempts': fc.constant(1000),
});

/** Executors, a master and a job function that do anything that they are allowed to, in any order. */
class World {
  readonly rig: Rig;
  readonly jobs: Stage[] = [];
  readonly cancelled = new Set<number>();
  private readonly maps: Stage[];
  private readonly barred = new Set<number>();
  private readonly committers = new Map<string, Launched>();
  private readonly killedIds = new Set<number>();
  private executorCount = 0;

  constructor(
    settings: Properties,
    private readonly runMs: number,
    barrier: boolean,
  ) {
    this.rig = new Rig(settings);
    const first = mapStage(0, 12, { preferredHosts: (partition) => (partition % 2 ? ['h1'] : []) });
    const second = mapStage(1, 3, { parents: [first], barrier });
    this.maps = [first, second, mapStage(2, 2, { parents: [first, second] })];
    this.join();
    this.act('submit', 5);
  }

  act(action: (typeof ACTIONS)[number], dice: number): void {
    const { rig } = this;
    const executorId = dice % this.executorCount;
    const started = rig.open.filter((task) => this.hasStarted(task));
    const task = started[dice % started.length];
    const seen = rig.history.length;
    if (action === 'submit') {
      const parents = this.maps.filter((_, at) => dice & (1 << at));
      this.jobs.push(resultStage(10 + this.jobs.length, 1 + (dice % 30), { parents }));
      rig.submit(this.jobs.at(-1)!, { pool: `p${dice % 2}` });
    } else if (action === 'cancel') {
      const jobId = dice % (this.jobs.length * 3);
      if (rig.handle({ kind: 'job-cancelled', jobId, reason: 'no' }).length)
        this.cancelled.add(jobId);
    } else if (action === 'join') this.join();
    else if (action === 'lose') rig.end(executorId, dice % 2 ? 'EXITED' : 'KILLED');
    else if (action === 'drain') {
      this.barred.add(executorId);
      rig.handle({ kind: 'executor-draining', executorId, draining: true });
    } else if (action === 'exclude') {
      this.barred.add(executorId);
      rig.handle({ kind: 'exclusions', exclusions: { executorIds: [...this.barred], hosts: [] } });
    } else if (action === 'wait') rig.advance(dice);
    else if (action === 'obey') this.obeyKill();
    else if (task && action === 'fail') rig.fail(task);
    else if (task && action === 'failFetch' && task.stage.parents[0])
      rig.failFetch(task, `${task.stage.parents[0].id}.${dice % 2}@0`);
    else if (task && action === 'commit') this.commit(task);
    else if (task && this.commit(task)) rig.succeed(task, { runMs: this.runMs });
    this.check(seen);
  }

  join(host = `h${this.executorCount % 3}`): void {
    this.rig.addExecutor(this.executorCount++, { host, cores: CORES });
  }

  private hasStarted(task: Launched): boolean {
    return (
      this.rig.open.filter((each) => each.executorId === task.executorId).indexOf(task) < CORES
    );
  }

  private obeyKill(): void {
    const task = this.rig.open.find(({ taskId }) => this.killedIds.has(taskId));
    if (task) this.rig.killed(task);
  }

  /** The right to commit is never with two attempts that are both running or have succeeded. */
  private commit(task: Launched): boolean {
    if (task.stage.shuffle) return true;
    if (this.rig.ask(task, { $case: 'commit', value: true })[0]!.endsWith('false')) {
      this.rig.report(task, { $case: 'commitDenied', value: true });
      return false;
    }
    const key = `${task.stageId}.${task.partition}`;
    const earlier = this.committers.get(key);
    if (earlier && earlier !== task) {
      const end = this.rig.events.find(
        (event) => event.type === 'taskEnd' && event.taskId === earlier.taskId,
      );
      expect(end).toMatchObject({ outcome: expect.not.stringMatching('succeeded') });
    }
    this.committers.set(key, task);
    return true;
  }

  private check(seen: number): void {
    for (const effect of this.rig.history.slice(seen)) {
      if (effect.kind === 'kill') this.killedIds.add(effect.kill.taskId);
      if (effect.kind === 'launch') assert(!this.barred.has(effect.executorId));
    }
    for (const { executorId, runningTasks } of this.rig.scheduler.demand().executors) {
      const held = this.rig.open.filter((task) => task.executorId === executorId).length;
      assert.equal(runningTasks, Math.min(held, CORES));
      // Only very short tasks may wait at an executor.
      if (this.runMs > 10) assert(held <= CORES);
    }
  }
}

it('never oversubscribes, commits once, and finishes every job when the faults stop', () => {
  const script = fc.array(fc.tuple(fc.constantFrom(...ACTIONS), fc.nat(999)), {
    maxLength: 150,
    size: 'max',
  });
  fc.assert(
    fc.property(
      properties,
      fc.constantFrom(0, 50),
      fc.boolean(),
      script,
      (settings, runMs, barrier, steps) => {
        const world = new World(settings, runMs, barrier);
        const { rig, jobs, cancelled } = world;
        for (const [action, dice] of steps) world.act(action, dice);

        for (const host of ['sound-1', 'sound-2', 'sound-3']) world.join(host);
        for (
          let turn = 0;
          rig.results.size + rig.failures.size < jobs.length || rig.open[0];
          turn++
        ) {
          assert(turn < 2000, 'a job never ends');
          world.act(rig.open[0] ? 'succeed' : 'wait', 999);
        }
        expect(new Set(rig.failures.keys())).toEqual(cancelled);
        for (const [jobId, results] of rig.results)
          expect(results.map(([byte]) => byte)).toEqual([
            ...Array(jobs[jobId]!.partitionCount).keys(),
          ]);
        const count = (type: string) => rig.events.filter((event) => event.type === type).length;
        for (const kind of ['job', 'stage', 'task'])
          expect(count(`${kind}End`)).toBe(count(`${kind}Start`));
        expect(rig.scheduler.demand().pendingTasks).toBe(0);
      },
    ),
    { seed: 1, numRuns: 150 },
  );
});
