import { describe, expect, it } from 'vitest';
import { mapStage, type Properties, resultStage, rigWith } from './testing/rig.js';

const pair = resultStage(1, 2, { barrier: true });
const BOTH = [expect.stringMatching(/^launch 1\.0@/), expect.stringMatching(/^launch 1\.1@/)];

function running(properties: Properties = {}) {
  const rig = rigWith(2, properties);
  expect(rig.submit(pair)).toEqual(['launch 1.0@0', 'launch 1.1@1']);
  return rig;
}

describe('a barrier stage', () => {
  it('starts all at once, and keeps free slots from later jobs until it can', () => {
    const rig = rigWith(2);
    rig.submit(resultStage(0, 1));
    expect(rig.submit(pair)).toEqual([]);
    expect(rig.submit(resultStage(2, 1))).toEqual([]);
    expect(rig.succeed('0.0@0')).toEqual(['job 0 succeeded', 'launch 1.0@1', 'launch 1.1@0']);
    expect(rig.find('1.0@1').barrierHosts).toEqual(['h1', 'h0']);
  });

  it('gathers a message from each task, again and again', () => {
    const rig = running();
    for (const round of ['x', 'y']) {
      expect(rig.ask('1.1@1', { $case: 'barrier', value: `${round}1` })).toEqual([]);
      expect(rig.ask('1.0@0', { $case: 'barrier', value: `${round}0` })).toEqual(
        ['1.1@1', '1.0@0'].map(
          (task) => `tell ${task} barrier {"messages":["${round}0","${round}1"]}`,
        ),
      );
    }
  });

  it('waits at a barrier for spark.barrier.sync.timeout', () => {
    const rig = running({ 'spark.barrier.sync.timeout': '2500ms' });
    rig.ask('1.0@0', { $case: 'barrier', value: '' });
    expect(rig.advance(2499)).toEqual([]);
    expect(rig.advance(1)).toEqual([expect.stringMatching(/^tell 1.0@0 error "Only 1 of 2/)]);
  });

  it('does not wait for a task that has ended', () => {
    const rig = running();
    rig.ask('1.0@0', { $case: 'barrier', value: '' });
    expect(rig.succeed('1.1@1')).toEqual([
      expect.stringMatching(/^tell 1.0@0 error "Another task ended/),
    ]);
  });

  it('starts over after a failure, up to spark.stage.maxConsecutiveAttempts', () => {
    const rig = running({ 'spark.stage.maxConsecutiveAttempts': 2 });
    rig.succeed('1.0@0');
    expect(rig.fail('1.1@1')).toEqual(BOTH);
    expect(rig.fail('1.1@1')).toEqual(['kill 1.0@0', 'job 0 failed']);
  });

  it('starts over at no cost when the master takes an executor', () => {
    const rig = running({ 'spark.stage.maxConsecutiveAttempts': 1 });
    expect(rig.end(1, 'KILLED')).toEqual(['kill 1.0@0']);
    rig.killed('1.0@0');
    expect(rig.addExecutor(2)).toEqual(BOTH);
  });

  it('cannot start over once it has committed output', () => {
    const rig = running();
    rig.ask('1.0@0', { $case: 'commit', value: true });
    rig.succeed('1.0@0');
    expect(rig.fail('1.1@1')).toEqual(['job 0 failed']);
  });

  it('is recomputed whole when part of its output is lost', () => {
    const rig = rigWith(3);
    rig.submit(resultStage(2, 1, { parents: [mapStage(1, 2, { barrier: true })] }));
    rig.succeed('1.0@0');
    expect(rig.succeed('1.1@1')).toEqual(['launch 2.0@2']);
    expect(rig.failFetch('2.0@2', '1.1@1')).toEqual(BOTH);
  });

  it('fails once spark.scheduler.barrier.maxConcurrentTasksCheck.* are used up', () => {
    const rig = rigWith(1, {
      'spark.scheduler.barrier.maxConcurrentTasksCheck.interval': '1250ms',
      'spark.scheduler.barrier.maxConcurrentTasksCheck.maxFailures': 2,
    });
    rig.submit(pair);
    expect(rig.submit(resultStage(2, 1))).toEqual(['launch 2.0@0']);
    expect(rig.advance(2499)).toEqual([]);
    expect(rig.advance(1)).toEqual(['job 0 failed']);
    expect(rig.failures.get(0)).toContain('needs 2 slots at once, but the application has 1');
  });

  it('warns of too few slots only once executors have had time to start', () => {
    const rig = rigWith(1);
    const warnings = () => rig.history.filter(({ kind }) => kind === 'warn');
    rig.submit(resultStage(1, 3, { barrier: true }));
    rig.advance(14_000);
    expect(warnings()).toEqual([]);
    rig.handle({ kind: 'executor-launched', executorId: 1 });
    rig.advance(2000);
    expect(warnings()).toEqual([]);
    rig.addExecutor(1);
    rig.advance(15_000);
    expect(warnings()).toMatchObject([{ message: expect.stringContaining('application has 2') }]);
  });

  it('refuses to run only some partitions', () => {
    expect(rigWith(2).submit(pair, { partitions: [0] })).toEqual(['job 0 failed']);
  });
});
