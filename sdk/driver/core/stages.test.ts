import { describe, expect, it } from 'vitest';
import { mapStage, type Properties, resultStage, Rig, rigWith } from './testing/rig.js';

/** Map stage 0 has run on executors 0 and 1, and both tasks of stage 1 have been launched. */
function afterMapStage(properties: Properties = {}) {
  const rig = rigWith(2, properties);
  const map = mapStage(0, 2);
  expect(rig.submit(resultStage(1, 2, { parents: [map] }))).toEqual([
    'launch 0.0@0',
    'launch 0.1@1',
  ]);
  expect(rig.succeed('0.0@0')).toEqual([]);
  expect(rig.succeed('0.1@1')).toEqual(['launch 1.0@0', 'launch 1.1@1']);
  return { rig, map };
}

describe('jobs', () => {
  it('gives results in the order asked for', () => {
    const rig = rigWith(2);
    expect(rig.submit(resultStage(0, 9), { partitions: [7, 2] })).toEqual([
      'launch 0.7@0',
      'launch 0.2@1',
    ]);
    rig.succeed('0.2@1');
    expect(rig.succeed('0.7@0')).toEqual(['job 0 succeeded']);
    expect(rig.results.get(0)).toEqual([Buffer.of(7), Buffer.of(2)]);
  });

  it('joins a result that came in chunks', () => {
    const rig = rigWith(1);
    rig.submit(resultStage(0, 1));
    rig.say(0, { resultChunks: [8, 9].map((byte) => ({ taskId: 0, data: Buffer.of(byte) })) });
    rig.succeed('0.0@0');
    expect(rig.results.get(0)).toEqual([Buffer.of(8, 9, 0)]);
  });

  it('fails a job at the spark.task.maxFailures-th failure of one task, with its stack', () => {
    const rig = rigWith(2, { 'spark.task.maxFailures': 2 });
    rig.submit(resultStage(0, 2));
    expect(rig.fail('0.0@0')).toEqual(['launch 0.0@0']);
    expect(rig.fail('0.1@1')).toEqual(['launch 0.1@1']);
    expect(rig.find('0.0@0').attempt).toBe(1);
    expect(rig.fail('0.0@0')).toEqual(['kill 0.1@1', 'job 0 failed']);
    expect(rig.failures.get(0)).toBe(
      'Task 0 of stage 0 (s0) failed 2 times, last on executor 0 on h0: Error: boom\n    at job.ts:3:9',
    );
  });

  it('does not retry a permanent failure', () => {
    const rig = rigWith(1);
    rig.submit(resultStage(0, 1));
    expect(rig.fail('0.0@0', true)).toEqual(['job 0 failed']);
  });

  it.each([
    [2, 'job 0 succeeded'],
    [0, 'job 0 succeeded'],
    [1, 'job 0 failed'],
  ])('with spark.driver.maxResultSize=%i, two bytes of results: %s', (limit, outcome) => {
    const rig = rigWith(2, { 'spark.driver.maxResultSize': limit });
    rig.submit(resultStage(0, 2));
    expect(rig.succeed('0.0@0')).toEqual([]);
    expect(rig.succeed('0.1@1')).toEqual([outcome]);
  });

  it('refuses a result that is too large before all of it has come', () => {
    const rig = rigWith(1, { 'spark.driver.maxResultSize': 3 });
    rig.submit(resultStage(0, 1));
    const resultChunks = [{ taskId: 0, data: Buffer.alloc(4) }];
    expect(rig.say(0, { resultChunks })).toEqual(['kill 0.0@0', 'job 0 failed']);
    expect(rig.failures.get(0)).toContain('spark.driver.maxResultSize');
  });

  it('keeps the slot of a cancelled task until it has stopped', () => {
    const rig = rigWith(1);
    rig.submit(resultStage(0, 5));
    rig.submit(resultStage(1, 1));
    expect(rig.handle({ kind: 'job-cancelled', jobId: 0, reason: 'no' })).toEqual([
      'kill 0.0@0',
      'job 0 failed',
    ]);
    expect(rig.killed('0.0@0')).toEqual(['launch 1.0@0']);
  });

  it('runs a shared map stage once, and on after one of its jobs is cancelled', () => {
    const rig = rigWith(2);
    const parents = [mapStage(0, 1)];
    expect(rig.submit(resultStage(1, 1, { parents }))).toEqual(['launch 0.0@0']);
    expect(rig.submit(resultStage(2, 1, { parents }))).toEqual([]);
    expect(rig.handle({ kind: 'job-cancelled', jobId: 0, reason: 'no' })).toEqual(['job 0 failed']);
    expect(rig.succeed('0.0@0')).toEqual(['launch 2.0@1']);
  });

  it('starts a lineage of 20,000 stages at its beginning', () => {
    let stage = mapStage(0, 1);
    for (let id = 1; id < 20_000; id++) stage = mapStage(id, 1, { parents: [stage, stage] });
    expect(rigWith(1).submit(resultStage(20_000, 1, { parents: [stage] }))).toEqual([
      'launch 0.0@0',
    ]);
  });
});

describe('map output', () => {
  it('is located by executor, without empty blocks', () => {
    const { rig, map } = afterMapStage();
    const [line] = rig.ask('1.1@1', { $case: 'locateShuffleId', value: 0 });
    expect(JSON.parse(line!.replace('tell 1.1@1 blocks ', '')).sources).toEqual(
      [0, 1].map((id) => ({
        executorId: String(id),
        host: `h${id}`,
        port: 7000 + id,
        mapPartitions: [id],
        mapTaskIds: [id],
        sizesBytes: [10],
      })),
    );
    rig.addExecutor(2);
    rig.submit(resultStage(2, 8, { parents: [map] }), { partitions: [7] });
    expect(rig.ask('2.7@2', { $case: 'locateShuffleId', value: 0 })).toEqual([
      'tell 2.7@2 blocks {"sources":[]}',
    ]);
  });

  it('is reused by a later job, and holds its executors until no plan needs it', () => {
    const { rig, map } = afterMapStage();
    rig.succeed('1.0@0');
    rig.succeed('1.1@1');
    expect(rig.submit(resultStage(2, 1, { parents: [map] }))).toEqual(['launch 2.0@0']);
    rig.succeed('2.0@0');
    const holding = () => rig.scheduler.demand().executors.map((each) => each.hasShuffleOutput);
    expect(holding()).toEqual([true, true]);
    rig.handle({ kind: 'shuffle-dropped', shuffleId: 0 });
    expect(holding()).toEqual([false, false]);
  });

  it('is recomputed when its executor goes, and no finished task is repeated', () => {
    const { rig } = afterMapStage();
    rig.succeed('1.0@0');
    expect(rig.disconnect(1)).toEqual(['launch 0.1@0']);
    expect(rig.succeed('0.1@0')).toEqual(['launch 1.1@0']);
    expect(rig.succeed('1.1@0')).toEqual(['job 0 succeeded']);
  });

  it('is recomputed within the map stage, if that still runs', () => {
    const rig = rigWith(2);
    rig.submit(resultStage(1, 1, { parents: [mapStage(0, 2)] }));
    rig.succeed('0.0@0');
    expect(rig.disconnect(0)).toEqual([]);
    expect(rig.succeed('0.1@1')).toEqual(['launch 0.0@1']);
    expect(rig.succeed('0.0@1')).toEqual(['launch 1.0@1']);
  });

  it('outlives its executor under a shuffle service, but not its worker', () => {
    const { rig } = afterMapStage({ 'spark.shuffle.service.enabled': true });
    rig.succeed('1.0@0');
    expect(rig.end(1, 'KILLED')).toEqual(['launch 1.1@0']);
    rig.addExecutor(2);
    expect(rig.handle({ kind: 'worker-removed', host: 'h1' })).toEqual(['launch 0.1@2']);
    expect(rig.ask('1.1@0', { $case: 'locateShuffleId', value: 0 })[0]).toMatch(
      /missingOutput.*"mapPartition":1/,
    );
  });

  it.each([
    [false, 1],
    [true, 2],
  ])(
    'with spark.files.fetchFailure.unRegisterOutputOnHost=%s, a failed fetch loses %i',
    (on, lost) => {
      const rig = new Rig({
        'spark.shuffle.service.enabled': true,
        'spark.files.fetchFailure.unRegisterOutputOnHost': on,
      });
      for (const id of [0, 1]) rig.addExecutor(id, { host: 'shared' });
      rig.submit(resultStage(1, 1, { parents: [mapStage(0, 2)] }));
      rig.succeed('0.0@0');
      rig.succeed('0.1@1');
      expect(rig.failFetch('1.0@0', '0.1@1')).toHaveLength(lost);
    },
  );
});

describe('failed fetches', () => {
  it('fail the job at the spark.stage.maxConsecutiveAttempts-th attempt, not by task', () => {
    const { rig } = afterMapStage({
      'spark.stage.maxConsecutiveAttempts': 2,
      'spark.task.maxFailures': 1,
    });
    expect(rig.failFetch('1.0@0', '0.1@1')).toEqual(['launch 0.1@0']);
    expect(rig.failFetch('1.1@1', '0.0@0')).toEqual(['launch 0.0@1']);
    rig.succeed('0.1@0');
    expect(rig.succeed('0.0@1')).toEqual(['launch 1.0@0', 'launch 1.1@1']);
    expect(rig.failFetch('1.0@0', '0.0@1')).toEqual(['kill 1.1@1', 'job 0 failed']);
    expect(rig.failures.get(0)).toMatch(
      /2 failed attempts .spark.stage.maxConsecutiveAttempts.*refused/,
    );
  });

  it('are ignored when they name output that has been made again', () => {
    const { rig } = afterMapStage();
    rig.failFetch('1.0@0', '0.1@1');
    rig.succeed('0.1@0');
    rig.mapTaskIds.set('0.1', 1);
    expect(rig.failFetch('1.1@1', '0.1@1')).toEqual(['launch 1.1@1']);
  });

  it.each([
    [true, 'launch 0.1@0'],
    [false, 'job 0 failed'],
  ])('from a drained worker, with spark.stage.ignoreDecommissionFetchFailure=%s', (on, line) => {
    const { rig } = afterMapStage({
      'spark.stage.maxConsecutiveAttempts': 1,
      'spark.stage.ignoreDecommissionFetchFailure': on,
    });
    rig.handle({ kind: 'executor-draining', executorId: 1, draining: true });
    expect(rig.failFetch('1.0@0', '0.1@1')).toContain(line);
  });

  it.each([
    [2, 'launch 0.1@0'],
    [1, 'job 0 failed'],
  ])('with spark.stage.maxAttempts=%i, a second attempt: %s', (limit, line) => {
    const { rig } = afterMapStage({ 'spark.stage.maxAttempts': limit });
    expect(rig.failFetch('1.0@0', '0.1@1')).toContain(line);
  });

  it('are reported to the master under application exclusion', () => {
    const { rig } = afterMapStage({ 'spark.blacklist.enabled': true });
    expect(rig.failFetch('1.0@0', '0.1@1')).toContain('report fetch failure of executor 1');
  });
});

describe('map output that is computed again', () => {
  const recompute = (isRead: boolean, checksum: number) => {
    const { rig } = afterMapStage();
    if (isRead) rig.ask('1.0@0', { $case: 'locateShuffleId', value: 0 });
    rig.succeed('1.0@0');
    rig.disconnect(1);
    return { rig, lines: rig.succeed('0.1@0', {}, checksum) };
  };

  it('lets the job go on if it is the same, or if none of the old was read', () => {
    expect(recompute(true, 0).lines).toEqual(['launch 1.1@0']);
    expect(recompute(false, 1).lines).toEqual(['launch 1.1@0']);
  });

  it('ends the jobs that have read the old if it differs', () => {
    const { rig, lines } = recompute(true, 1);
    expect(lines).toEqual(['job 0 failed']);
    expect(rig.history).toContainEqual(
      expect.objectContaining({ kind: 'shuffle-changed', shuffleId: 0, jobIds: [0] }),
    );
  });
});
