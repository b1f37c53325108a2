import { describe, expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

function excluding(policy = {}) {
  const scene = new Scene({ 'spark.deploy.workerSelectionPolicy': 'WORKER_ID' });
  scene.worker('a', { cores: 3 });
  const exclusion = {
    timeoutMs: 10_000,
    maxFailedTasksPerExecutor: 2,
    maxFailedExecutorsPerNode: 2,
    ...policy,
  };
  const application = scene.application({ cores: 1, initialExecutors: 3, exclusion });
  let reports = 0;
  const fail = (failedTasksByExecutor: Record<number, number>, reportId = String(reports++)) =>
    application.say({ $case: 'taskFailures', value: { reportId, failedTasksByExecutor } });
  return { scene, application, fail, excluded: () => application.received('exclusions').at(-1) };
}

describe('exclusion for an application', () => {
  it('excludes an executor at its limit, a host at its own, and readmits both', () => {
    const { scene, fail, excluded } = excluding();
    fail({ 0: 1 }, 'once');
    fail({ 0: 1 }, 'once');
    expect(excluded()).toEqual({ executorIds: [], hosts: [] });
    fail({ 0: 1 });
    expect(excluded()).toEqual({ executorIds: [0], hosts: [] });
    fail({ 1: 2 });
    scene.advance(9999);
    expect(excluded()).toEqual({ executorIds: [0, 1], hosts: ['a'] });
    scene.advance(1);
    expect(excluded()).toEqual({ executorIds: [], hosts: [] });
  });

  it.each([
    [9999, [0]],
    [10_000, []],
  ])('adds up failures that are %i ms apart to exclude %j', (gapMs, executorIds) => {
    const { scene, fail, excluded } = excluding();
    fail({ 0: 1 });
    scene.advance(gapMs);
    fail({ 0: 1 });
    expect(excluded().executorIds).toEqual(executorIds);
  });

  it('keeps new executors off an excluded host, for that application alone', () => {
    const { scene, application, fail } = excluding({ killExcludedExecutors: true });
    fail({ 0: 2, 1: 2 });
    expect(application.placement).toEqual([]);
    expect(scene.application({ maxCores: 1 }).placement).toEqual(['a:1']);
    scene.advance(1000);
    expect(application.info.reason!.summary).toContain('spark.excludeOnFailure.timeout');
    scene.advance(9000);
    expect(application.placement).toEqual(['a:1', 'a:1']);
  });

  it('kills only if asked to', () => {
    const { application, fail } = excluding();
    fail({ 0: 2, 1: 2 });
    expect(application.placement).toHaveLength(3);
  });

  it.each([
    [false, true, { executorIds: [], hosts: [] }],
    [true, false, { executorIds: [1], hosts: [] }],
    [true, true, { executorIds: [], hosts: ['a'] }],
  ])(
    'with fetchFailure.enabled=%s and a service=%s',
    (enabled, throughShuffleService, expected) => {
      const { application, excluded } = excluding({ excludeOnFetchFailure: enabled });
      application.say({
        $case: 'fetchFailure',
        value: { executorId: 1, host: 'a', throughShuffleService },
      });
      expect(excluded()).toEqual(expected);
    },
  );

  it('carries exclusions over a change of leader, with the time that they have left', () => {
    const { scene, application, fail, excluded } = excluding();
    fail({ 0: 2, 1: 2 });
    scene.advance(4000);
    scene.restart();
    application.register();
    scene.advance(5999);
    expect(excluded().hosts).toEqual(['a']);
    scene.advance(1);
    expect(excluded().hosts).toEqual([]);
  });
});
