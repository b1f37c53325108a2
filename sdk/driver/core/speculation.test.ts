import { describe, expect, it } from 'vitest';
import { type Properties, resultStage, Rig, rigWith } from './testing/rig.js';

const ON = {
  'spark.speculation': true,
  'spark.speculation.interval': 1,
  'spark.speculation.quantile': 0.75,
};
const COMMIT = { $case: 'commit', value: true } as const;

/** Of four tasks, the first `finished` took 100 ms for 1,000 records each; it is now 100 ms. */
function withStraggler(properties: Properties = {}, finished = 3, recordsRead = 0) {
  const rig = rigWith(4, { ...ON, ...properties });
  rig.submit(resultStage(0, 4));
  rig.advance(100);
  for (let at = 0; at < finished; at++) rig.succeed(`0.${at}@${at}`, { recordsRead: 1000 });
  rig.say(3, { heartbeat: { recordsReadByTask: { 3: recordsRead } } });
  return rig;
}

function expectCopyAt(rig: Rig, timeMs: number, line = 'launch 0.3@0') {
  expect(rig.advance(timeMs - 1 - rig.nowMs)).toEqual([]);
  expect(rig.advance(1)).toEqual([line]);
}

describe('speculation', () => {
  it.each([
    [{}, 301],
    [{ 'spark.speculation.multiplier': 1.5 }, 151],
    [{ 'spark.speculation.minTaskRuntime': 450 }, 451],
    [{ 'spark.speculation.interval': 70 }, 350],
  ])('with %o copies a slow task at %i ms, once', (properties, timeMs) => {
    const rig = withStraggler(properties);
    expectCopyAt(rig, timeMs);
    expect(rig.advance(2000)).toEqual([]);
  });

  it('waits for spark.speculation.quantile of the tasks', () => {
    expect(withStraggler({}, 2).advance(2000)).toEqual([]);
    expect(withStraggler({ 'spark.speculation.quantile': 0.5 }, 2).advance(2000)).toHaveLength(2);
  });

  it('copies nothing when it is off', () => {
    expect(withStraggler({ 'spark.speculation': false }).advance(2000)).toEqual([]);
  });

  it.each([
    [{}, 3000, 401],
    [{ 'spark.speculation.efficiency.processRateMultiplier': 0.6 }, 3000, 501],
    [{}, 1e6, 601],
    [{ 'spark.speculation.efficiency.longRunTaskFactor': 3 }, 1e6, 901],
    [{ 'spark.speculation.efficiency.enabled': false }, 1e6, 301],
  ])(
    'with %o spares a task that has read %i records until %i ms',
    (properties, records, timeMs) => {
      expectCopyAt(withStraggler(properties, 3, records), timeMs);
    },
  );

  it("applies spark.speculation.task.duration.threshold to a stage that fits one executor's slots", () => {
    const properties = { ...ON, 'spark.speculation.task.duration.threshold': 500 };
    const [small, large] = [rigWith(4, properties), rigWith(4, properties)];
    small.submit(resultStage(0, 1));
    expectCopyAt(small, 501, 'launch 0.0@1');
    large.submit(resultStage(0, 2));
    expect(large.advance(2000)).toEqual([]);
  });

  it('waits for another host if there is one, and counts the copy as demand', () => {
    const rig = new Rig({ ...ON, 'spark.speculation.task.duration.threshold': 500 });
    rig.addExecutor(0, { host: 'slow' });
    rig.addExecutor(1);
    rig.addExecutor(2, { host: 'slow' });
    rig.submit(resultStage(0, 1));
    rig.advance(400);
    rig.submit(resultStage(1, 1));
    expect(rig.advance(200)).toEqual([]);
    expect(rig.scheduler.demand().pendingTasks).toBe(1);
    expect(rig.succeed('1.0@1')).toEqual(['job 1 succeeded', 'launch 0.0@1']);
  });
});

describe('two attempts of one task', () => {
  function racing() {
    const rig = withStraggler();
    rig.advance(201);
    return rig;
  }

  it('let only the first that asks commit, and the loser is killed', () => {
    const rig = racing();
    expect(rig.ask('0.3@0', COMMIT)).toEqual(['tell 0.3@0 commitAllowed true']);
    expect(rig.ask('0.3@3', COMMIT)).toEqual(['tell 0.3@3 commitAllowed false']);
    expect(rig.succeed('0.3@0')).toEqual(['kill 0.3@3', 'job 0 succeeded']);
    expect(rig.ask('0.3@3', COMMIT)).toEqual(['tell 0.3@3 commitAllowed false']);
    expect(rig.succeed('0.3@3')).toEqual([]);
  });

  it('pass the right on when its holder is lost, and a refusal is no failure', () => {
    const rig = racing();
    rig.ask('0.3@3', COMMIT);
    expect(rig.report('0.3@0', { $case: 'commitDenied', value: true })).toEqual([]);
    expect(rig.end(3, 'LOST')).toEqual(['launch 0.3@1']);
    expect(rig.ask('0.3@1', COMMIT)).toEqual(['tell 0.3@1 commitAllowed true']);
    expect(rig.scheduler.runningStages()[0]!.failedTasks).toBe(0);
  });
});
