import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { expect, it } from 'vitest';
import { listenForTest } from '../../tests/support/listen.js';
import { until } from '../../tests/support/until.js';
import { decodeRecord } from '../shuffle/record-reader.js';
import { ScriptedDriver } from './testing/scripted-driver.js';

const launches = (stageId: number, ...ids: number[]) =>
  ids.map((taskId) => ({ taskId, stageId, partition: taskId }));

it('works around tasks that block their threads, and reports each task once', async () => {
  const driver = new ScriptedDriver({ 'spark.executor.heartbeatInterval': '20ms' });
  // Tasks 0 and 1 block until a file appears.
  const { id } = await driver.start(`hearth.range(99, { partitions: 99 }).map((n) => {
    fs.writeFileSync(folder + '/started-' + n, '');
    const cell = new Int32Array(new SharedArrayBuffer(4));
    while (n < 2 && !fs.existsSync(folder + '/release-' + n)) Atomics.wait(cell, 0, 0, 10);
  }).count()`);
  const started = (n: number) => existsSync(join(driver.folder, `started-${n}`));
  const ids = Array.from({ length: 99 }, (_, index) => index);
  driver.send({ launches: launches(id, ...ids) });
  await until('both threads are blocked', () => started(0) && started(1));
  await driver.hears('the progress of both', ({ heartbeat }) => {
    return heartbeat?.recordsReadByTask[0] === 1 && heartbeat.recordsReadByTask[1] === 1;
  });

  const recall = (taskId: number) => ({ taskId, reason: 'recalled', onlyIfWaiting: true });
  driver.send({ kills: [recall(1), recall(2), { taskId: 0, reason: 'cancelled' }] });
  expect((await driver.report(2)).outcome).toEqual({ $case: 'killed', value: 'recalled' });

  // Half of the rest are queued behind task 0.
  writeFileSync(join(driver.folder, 'release-1'), '');
  for (const taskId of [1, ...ids.slice(3)]) {
    expect((await driver.report(taskId)).outcome?.$case).toBe('result');
  }
  writeFileSync(join(driver.folder, 'release-0'), '');
  expect((await driver.report(0)).outcome).toEqual({ $case: 'killed', value: 'cancelled' });
  expect(driver.received.flatMap(({ reports }) => reports)).toHaveLength(99);
  expect(started(2)).toBe(false);
});

it('commits only the attempt that the driver allows', async () => {
  const driver = new ScriptedDriver();
  const { id } = await driver.start(`hearth.range(1, { partitions: 1 })
    .mapPartitions((_, task) => [task.resources]).saveAsTextFile(folder + '/out')`);
  for (const taskId of [0, 1]) {
    const resources = [{ name: 'gpu', addresses: [String(taskId)] }];
    driver.send({ launches: [{ taskId, stageId: id, attempt: taskId, resources }] });
  }
  const outcomes = [];
  for (const { taskId, questionId } of [await driver.question(0), await driver.question(1)]) {
    const answer = { $case: 'commitAllowed', value: taskId === 0 } as const;
    driver.send({ answers: [{ taskId, questionId, answer }] });
    outcomes.push((await driver.report(taskId)).outcome?.$case);
  }
  expect(outcomes).toEqual(['result', 'commitDenied']);
  const output = join(driver.folder, 'out');
  expect(readdirSync(output, { recursive: true })).toEqual(['_temporary', 'part-00000']);
  expect(readFileSync(join(output, 'part-00000'), 'utf8')).toBe('{"gpu":["0"]}\n');
});

it('spills on both sides of a shuffle, and reports lost output that the job swallows', async () => {
  const driver = new ScriptedDriver({ 'spark.memory.fraction': 0.01 });
  const last = await driver.start(`hearth.range(100_000, { partitions: 1 })
    .map((n) => [n % 30_000, Math.random()]).groupByKey()
    .mapPartitions(async function* (groups) { try { yield* groups; } catch {} }).count()`);
  driver.send({ launches: launches(last.parents[0]!.id, 0) });
  const map = await driver.report(0);
  expect(map.metrics!.spilledBytes).toBeGreaterThan(0);

  const reduce = async (taskId: number, mapTaskId: number) => {
    driver.send({ launches: [{ taskId, stageId: last.id }] });
    const { questionId } = await driver.question(taskId);
    const sizesBytes = [map.metrics!.shuffleWriteBytes];
    const sources = [{ executorId: '0', mapPartitions: [0], mapTaskIds: [mapTaskId], sizesBytes }];
    const answer = { $case: 'blocks', value: { sources } } as const;
    driver.send({ answers: [{ taskId, questionId, answer }] });
    return driver.report(taskId);
  };
  const { metrics, outcome } = await reduce(1, 0);
  expect(metrics!.spilledBytes).toBeGreaterThan(0);
  expect(decodeRecord(outcome!.value as Buffer)).toBe(30_000);
  expect((await reduce(2, 77)).outcome).toMatchObject({
    $case: 'fetchFailure',
    value: { mapTaskId: 77 },
  });
});

it('unpacks archives beside the job', async () => {
  const driver = new ScriptedDriver();
  mkdirSync(join(driver.folder, 'bin'));
  writeFileSync(join(driver.folder, 'bin/tool'), '#!/bin/sh\necho unpacked', { mode: 0o755 });
  await createTar({ gzip: true, cwd: driver.folder, file: join(driver.folder, 'tools') }, ['bin']);
  const job = `hearth.range(1).pipe('tools/bin/tool').collect()`;
  const { id } = await driver.start(job, [{ name: 'tools', unpack: true }]);
  driver.send({ launches: launches(id, 0) });
  expect(decodeRecord((await driver.report(0)).outcome!.value as Buffer)).toBe('unpacked');
});

it('gives up on a silent driver, and removes its files', async () => {
  const driver = new ScriptedDriver({
    'spark.executor.heartbeatInterval': '10ms',
    'spark.network.timeout': '50ms',
  });
  await expect(driver.ended).rejects.toThrow(/silent.*spark.network.timeout/);
  expect(readdirSync(driver.workDir)).toEqual([]);
});

it('waits longer for a driver whose host still answers', async () => {
  const settings = {
    'spark.executor.heartbeatInterval': '10ms',
    'spark.network.timeout': '50ms',
    'spark.executor.heartbeat.maxFailures': 20,
  };
  await expect(new ScriptedDriver(settings, 0).ended).rejects.toThrow(/busy.* 20 heartbeats/);
});

it('tries to register with the shuffle service as often as it is told, then says what to do', async () => {
  let connections = 0;
  const service = createServer((socket) => {
    connections++;
    socket.destroy();
  });
  const driver = new ScriptedDriver({
    'spark.shuffle.service.enabled': true,
    'spark.shuffle.service.port': await listenForTest(service),
    'spark.shuffle.registration.timeout': 500,
    'spark.shuffle.registration.maxAttempts': 2,
  });
  await expect(driver.ended).rejects.toThrow(
    /Cannot register.*spark.shuffle.service.enabled=false/,
  );
  expect(connections).toBe(2);
});
