import { describe, expect, it } from 'vitest';
import { resultStage, Rig, rigWith } from './testing/rig.js';

describe('slots', () => {
  it('spreads tasks over executors, spark.task.cpus cores each', () => {
    const rig = new Rig({ 'spark.task.cpus': 2 });
    rig.addExecutor(0, { cores: 5 });
    rig.addExecutor(1, { cores: 4 });
    rig.addExecutor(2, { cores: 1 });
    expect(rig.submit(resultStage(0, 9))).toEqual([
      'launch 0.0@0',
      'launch 0.1@1',
      'launch 0.2@0',
      'launch 0.3@1',
    ]);
    expect(rig.scheduler.demand().pendingTasks).toBe(5);
  });

  it.each([
    [2, ['ab']],
    [1, ['a', 'b', 'c']],
    [0.5, [...'abcabc']],
    [0.2222, [...'abcabcabcabc']],
  ])('shares three devices among tasks that need %d', (amount, shares) => {
    const rig = new Rig({ 'spark.task.resource.gpu.amount': amount });
    rig.addExecutor(0, { cores: 16, resources: [{ name: 'gpu', addresses: [...'abc'] }] });
    rig.submit(resultStage(0, 20));
    const held = () => rig.open.map(({ resources }) => resources[0]!.addresses.join(''));
    expect(held()).toEqual(shares);
    rig.succeed('0.0@0', { runMs: 0 });
    expect(held()).toEqual([...shares.slice(1), shares[0]]);
  });

  it('waits for spark.scheduler.minRegisteredResourcesRatio of spark.cores.max, once', () => {
    const rig = rigWith(1, {
      'spark.cores.max': 4,
      'spark.scheduler.minRegisteredResourcesRatio': 0.5,
    });
    expect(rig.submit(resultStage(0, 3))).toEqual([]);
    expect(rig.addExecutor(1)).toEqual(['launch 0.0@0', 'launch 0.1@1']);
    rig.end(1, 'KILLED');
    expect(rig.succeed('0.0@0')).toEqual(['launch 0.1@0']);
  });

  it('waits no longer than spark.scheduler.maxRegisteredResourcesWaitingTime', () => {
    const rig = rigWith(1, {
      'spark.cores.max': 4,
      'spark.scheduler.minRegisteredResourcesRatio': 1,
      'spark.scheduler.maxRegisteredResourcesWaitingTime': '2500ms',
    });
    rig.submit(resultStage(0, 1));
    expect(rig.advance(2499)).toEqual([]);
    expect(rig.advance(1)).toEqual(['launch 0.0@0']);
  });

  it('wakes every spark.scheduler.revive.interval', () => {
    const rig = rigWith(1, { 'spark.scheduler.revive.interval': '70ms' });
    rig.advance(100);
    expect(rig.wakeAtMs).toBe(140);
  });

  it('gives a draining executor nothing new, until the drain is undone', () => {
    const rig = rigWith(1);
    rig.submit(resultStage(0, 2));
    rig.handle({ kind: 'executor-draining', executorId: 0, draining: true });
    expect(rig.succeed('0.0@0')).toEqual([]);
    expect(rig.handle({ kind: 'executor-draining', executorId: 0, draining: false })).toEqual([
      'launch 0.1@0',
    ]);
  });
});

describe('lost executors', () => {
  it.each([
    ['KILLED', []],
    ['LOST', []],
    ['EXITED', ['kill 0.0@1', 'job 0 failed']],
    ['FAILED', ['kill 0.0@1', 'job 0 failed']],
  ] as const)(
    'moves tasks at once, and blames them only if it ended by itself: %s',
    (how, lines) => {
      const rig = rigWith(2, { 'spark.task.maxFailures': 1 });
      rig.submit(resultStage(0, 1));
      expect(rig.disconnect(0)).toEqual(['launch 0.0@1']);
      expect(rig.end(0, how)).toEqual(lines);
      expect(rig.end(0, how)).toEqual([]);
    },
  );

  it('replaces one that is silent for spark.network.timeout', () => {
    const rig = rigWith(2, { 'spark.network.timeout': '4500ms' });
    rig.submit(resultStage(0, 1));
    rig.beating.delete(0);
    expect(rig.advance(4499)).toEqual([]);
    expect(rig.advance(1)).toEqual(['replace executor 0', 'launch 0.0@1']);
  });

  it("does not hold the driver's own pause against executors", () => {
    const rig = rigWith(1, { 'spark.network.timeout': '4500ms' });
    rig.nowMs += 60_000;
    expect(rig.handle()).toEqual([]);
  });

  it('replaces one that never connects, and one that lingers after disconnecting', () => {
    const rig = rigWith(1, { 'spark.network.timeout': '40500ms' });
    rig.handle({ kind: 'executor-launched', executorId: 1 });
    rig.disconnect(0);
    expect(rig.advance(40_499)).toEqual([]);
    expect(rig.advance(1)).toEqual(['replace executor 1', 'replace executor 0']);
  });
});

describe('very short tasks', () => {
  function withQueue() {
    const rig = rigWith(2);
    rig.submit(resultStage(0, 15));
    expect(rig.succeed('0.0@0', { runMs: 0.1 })).toEqual([
      'launch 0.2@0',
      'launch 0.3@0',
      'launch 0.4@0',
      'launch 0.5@0',
    ]);
    return rig;
  }

  it('are sent ahead, and still count as waiting', () => {
    const { pendingTasks, executors } = withQueue().scheduler.demand();
    expect(pendingTasks).toBe(12);
    expect(executors.map((each) => each.runningTasks)).toEqual([1, 1]);
  });

  it('are taken back from behind a long one', () => {
    const rig = withQueue();
    expect(rig.advance(99)).toEqual([]);
    expect(rig.advance(1)).toEqual(['recall 0.3@0', 'recall 0.4@0', 'recall 0.5@0']);
    expect(rig.killed('0.3@0')).toEqual([]);
    expect(rig.succeed('0.1@1', { runMs: 0.1 })).toEqual(['launch 0.3@1']);
  });

  it('are not blamed for a crash while they waited, nor sent ahead after it', () => {
    const rig = withQueue();
    rig.end(0, 'EXITED');
    expect(rig.scheduler.runningStages()[0]!.failedTasks).toBe(1);
    expect(rig.succeed('0.1@1', { runMs: 0.1 })).toHaveLength(1);
  });
});
