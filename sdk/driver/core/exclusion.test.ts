import { describe, expect, it } from 'vitest';
import { type Properties, resultStage, Rig, rigWith } from './testing/rig.js';

const ON = { 'spark.excludeOnFailure.enabled': true, 'spark.dynamicAllocation.enabled': true };

function onOneHost(executorCount: number, properties: Properties) {
  const rig = new Rig({ ...ON, 'spark.task.maxFailures': 9, ...properties });
  for (let id = 0; id < executorCount; id++) rig.addExecutor(id, { host: 'bad' });
  return rig;
}

/** Fails every attempt until none is launched, and returns how many there were. */
function failAll(rig: Rig): number {
  let count = 0;
  for (; rig.open[0]; count++) rig.fail(rig.open[0]);
  return count;
}

describe.each(['spark.excludeOnFailure', 'spark.blacklist'])('%s.*', (prefix) => {
  it.each([1, 3])('task.maxTaskAttemptsPerExecutor=%i', (limit) => {
    const rig = onOneHost(1, {
      [`${prefix}.task.maxTaskAttemptsPerExecutor`]: limit,
      [`${prefix}.task.maxTaskAttemptsPerNode`]: 8,
    });
    rig.submit(resultStage(0, 1));
    expect(failAll(rig)).toBe(limit);
    expect(rig.addExecutor(1, { host: 'bad' })).toEqual(['launch 0.0@1']);
  });

  it.each([1, 3])('task.maxTaskAttemptsPerNode=%i', (limit) => {
    const rig = onOneHost(5, { [`${prefix}.task.maxTaskAttemptsPerNode`]: limit });
    rig.submit(resultStage(0, 1));
    expect(failAll(rig)).toBe(limit);
    expect(rig.addExecutor(9)).toEqual(['launch 0.0@9']);
  });

  it.each([1, 3])('stage.maxFailedTasksPerExecutor=%i, for that stage alone', (limit) => {
    const rig = onOneHost(1, { [`${prefix}.stage.maxFailedTasksPerExecutor`]: limit });
    rig.submit(resultStage(0, 9));
    expect(failAll(rig)).toBe(limit);
    expect(rig.submit(resultStage(1, 1))).toEqual(['launch 1.0@0']);
  });

  it.each([
    [2, []],
    [3, ['launch 0.1@2']],
  ])('stage.maxFailedExecutorsPerNode=%i, after two', (limit, lines) => {
    const rig = onOneHost(2, {
      [`${prefix}.stage.maxFailedTasksPerExecutor`]: 1,
      [`${prefix}.stage.maxFailedExecutorsPerNode`]: limit,
    });
    rig.submit(resultStage(0, 9));
    expect(failAll(rig)).toBe(2);
    expect(rig.addExecutor(2, { host: 'bad' })).toEqual(lines);
  });
});

describe('exclusion for the application', () => {
  it.each([
    [ON, ['report failures {"0":1}']],
    [{ 'spark.excludeOnFailure.application.enabled': true }, ['report failures {"0":1}']],
    [{ 'spark.excludeOnFailure.taskAndStage.enabled': true }, []],
  ])('is told of failures once the stage succeeds, with %o', (properties, lines) => {
    const rig = rigWith(2, properties);
    rig.submit(resultStage(0, 1));
    expect(rig.fail('0.0@0')).toEqual(['launch 0.0@1']);
    expect(rig.succeed('0.0@1')).toEqual([...lines, 'job 0 succeeded']);
  });

  it('is told nothing of a stage that fails', () => {
    const rig = rigWith(2, ON);
    rig.submit(resultStage(0, 1));
    rig.fail('0.0@0');
    expect(rig.fail('0.0@1', true)).toEqual(['job 0 failed']);
  });

  it("follows the master's list", () => {
    const rig = rigWith(3, ON);
    rig.handle({ kind: 'exclusions', exclusions: { executorIds: [0], hosts: ['h1'] } });
    expect(rig.submit(resultStage(0, 3))).toEqual(['launch 0.0@2']);
    expect(rig.handle({ kind: 'exclusions', exclusions: { executorIds: [0], hosts: [] } })).toEqual(
      ['launch 0.1@1'],
    );
  });
});

describe('a task that is excluded everywhere', () => {
  it.each([
    'spark.scheduler.excludeOnFailure.unschedulableTaskSetTimeout',
    'spark.scheduler.blacklist.unschedulableTaskSetTimeout',
  ])('is reported as demand, and fails its job after %s', (key) => {
    const rig = rigWith(1, { ...ON, [key]: '7500ms' });
    rig.submit(resultStage(0, 1));
    expect(rig.fail('0.0@0')).toEqual([]);
    expect(rig.scheduler.demand()).toMatchObject({ pendingTasks: 1, unschedulableTasks: 1 });
    expect(rig.advance(7499)).toEqual([]);
    expect(rig.advance(1)).toEqual(['job 0 failed']);
    expect(rig.failures.get(0)).toMatch(/unschedulableTaskSetTimeout.*Error: boom/);
  });

  it('has an idle executor replaced, without dynamic allocation, and then runs as long as it likes', () => {
    const rig = rigWith(1, { 'spark.excludeOnFailure.enabled': true });
    rig.submit(resultStage(0, 1));
    expect(rig.fail('0.0@0')).toEqual(['replace executor 0']);
    rig.advance(119_000);
    expect(rig.addExecutor(1)).toEqual(['launch 0.0@1']);
    expect(rig.advance(300_000)).toEqual([]);
  });

  it('is not one that merely waits for a busy executor', () => {
    const rig = rigWith(2, ON);
    rig.submit(resultStage(0, 2));
    rig.fail('0.0@0');
    expect(rig.advance(300_000)).toEqual([]);
    expect(rig.succeed('0.1@1')).toEqual(['launch 0.0@1']);
  });
});
