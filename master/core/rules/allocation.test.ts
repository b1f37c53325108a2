import { describe, expect, it } from 'vitest';
import { Scene } from '../testing/scene.js';

const POLICY = {
  allocationRatio: 1,
  taskSlotsPerExecutor: 1,
  backlogTimeoutMs: 1000,
  sustainedBacklogTimeoutMs: 500,
  idleTimeoutMs: 6000,
};

function allocating(policy = {}, description = {}) {
  const scene = new Scene();
  scene.worker('a', { cores: 64, memoryMib: 65_536 });
  const application = scene.application({
    cores: 1,
    allocation: { ...POLICY, ...policy },
    ...description,
  });
  /** The number of executors after each of these waits. */
  const after = (...waitsMs: number[]) =>
    waitsMs.map((waitMs) => (scene.advance(waitMs), application.placement.length));
  return { scene, application, after };
}

describe('dynamic allocation', () => {
  it('waits out the backlog timeout, then doubles its steps up to the need', () => {
    const { application, after } = allocating();
    application.demand(20);
    expect(after(999, 1, 499, 1, 500, 500, 500, 500)).toEqual([0, 1, 1, 3, 7, 15, 20, 20]);
  });

  it('starts over when the backlog clears', () => {
    const { application, after } = allocating();
    application.demand(20);
    expect(after(1500)).toEqual([3]);
    application.demand(
      0,
      [0, 1, 2].map((executorId) => ({ executorId, runningTasks: 1 })),
    );
    application.demand(20);
    expect(after(999, 1)).toEqual([3, 4]);
  });

  it.each([
    [{ maxExecutors: 5 }, 100, 5],
    [{ allocationRatio: 0.5 }, 9, 5],
    [{ taskSlotsPerExecutor: 4 }, 8, 2],
    [{ taskSlotsPerExecutor: 4 }, 9, 3],
  ])('with %j and %i tasks stops at %i', (policy, tasks, executors) => {
    const { application, after } = allocating(policy);
    application.demand(tasks);
    expect(after(5000)).toEqual([executors]);
  });

  it('holds the initial number until the idle timeout, then falls to the minimum', () => {
    const { application, after } = allocating({ initialExecutors: 4, minExecutors: 1 });
    application.demand(0);
    expect(after(5999, 1, 600_000)).toEqual([4, 1, 1]);
    expect(application.detail.timeline.map((entry) => entry.target)).toEqual([4, 1]);
  });

  it('starts at the minimum if that is above the initial number', () => {
    expect(allocating({ minExecutors: 2 }).after(0)).toEqual([2]);
  });

  it('counts a task that came and went between two reports as work', () => {
    const { application, after } = allocating({ initialExecutors: 1 });
    application.demand(0, [{ executorId: 0 }]);
    after(5000);
    application.demand(0, [{ executorId: 0, startedTasks: 1 }]);
    expect(after(5999, 1)).toEqual([1, 0]);
  });

  it('starts the idle time when an executor is ready, however long that takes', () => {
    const { application, after } = allocating({ initialExecutors: 1 }, { reportsReadiness: true });
    application.demand(0);
    after(30_000);
    application.say({ $case: 'executorReady', value: { executorId: 0 } });
    expect(after(5999, 1)).toEqual([1, 0]);
  });

  it.each([
    [{}, { runningTasks: 1 }, Infinity],
    [{}, { hasCachedData: true }, Infinity],
    [{ cachedIdleTimeoutMs: 9000 }, { hasCachedData: true }, 9000],
    [{}, { hasShuffleOutput: true }, 6000],
    [{ shuffleTracking: true }, { hasShuffleOutput: true }, Infinity],
    [{ shuffleTracking: true, shuffleTrackingTimeoutMs: 8000 }, { hasShuffleOutput: true }, 8000],
  ])('with %j keeps an executor with %j for %d ms', (policy, activity, keptMs) => {
    const { application, after } = allocating({ initialExecutors: 1, ...policy });
    application.demand(0, [{ executorId: 0, ...activity }]);
    expect(after(Math.min(keptMs - 1, 900_000), 1)).toEqual([1, keptMs === Infinity ? 1 : 0]);
  });

  it('adds one executor for tasks that exclusion bars from all', () => {
    const { application, after } = allocating({ initialExecutors: 2 });
    application.demand(1, [{ executorId: 0, runningTasks: 0 }, { executorId: 1 }], 1);
    expect(after(999, 1, 2000)).toEqual([2, 3, 3]);
  });

  it('releases nothing until a driver that was away has reported again', () => {
    const { application, after } = allocating({ initialExecutors: 1 });
    application.demand(0);
    application.disconnect();
    expect(after(30_000)).toEqual([1]);
    application.register().demand(0, [{ executorId: 0, runningTasks: 1 }]);
    expect(after(30_000)).toEqual([1]);
  });
});
