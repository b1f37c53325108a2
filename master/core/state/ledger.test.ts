import { expect, it } from 'vitest';
import { ChildState } from '../../../proto/gen/hearth/v1/child.js';
import { ChildTotals } from '../../../proto/gen/hearth/v1/usage.js';
import { adviceFor } from '../../history/advice.js';
import { entryOf } from '../../history/entry.js';
import { Scene } from '../testing/scene.js';

const HISTORY = { 'spark.hearth.history.dir': '/history' };

function totals(heldSeconds: number, rest: Partial<ChildTotals> = {}) {
  const measured = { cpuMeasuredSeconds: heldSeconds, memoryMeasuredSeconds: heldSeconds };
  return ChildTotals.create({ heldSeconds, ...measured, complete: true, ...rest });
}

const lastFiled = (scene: Scene) => entryOf(scene.filed.at(-1)!);
const advice = (scene: Scene) => adviceFor(scene.filed.at(-1)!, scene.nowMs);

it('counts and files nothing without a history', () => {
  const scene = new Scene();
  const worker = scene.worker('a');
  const application = scene.application();
  expect([...worker.children.values()]).toMatchObject([{ history: undefined }]);
  application.finish();
  expect(scene.filed).toEqual([]);
  expect(scene.core.work(application.info.id)!.value.usage).toBeUndefined();
});

it('keeps the usage of executors that are no longer listed, across a failover', () => {
  const scene = new Scene({ ...HISTORY, 'spark.hearth.deploy.retainedExecutors': 1 });
  const worker = scene.worker('a', { cores: 2 });
  const application = scene.application({ cores: 2 });
  for (let run = 0; run < 3; run++) {
    scene.advance(60_000);
    worker.exit(0, { totals: totals(10, { cpuSeconds: 5 }) });
  }
  scene.advance(60_000);
  scene.restart();
  worker.register();
  application.register();
  worker.exit(0, { totals: totals(10, { cpuSeconds: 5 }) });
  scene.together(() => application.finish());
  expect(lastFiled(scene).usage).toMatchObject({
    heldCoreSeconds: 80,
    usedCoreSeconds: 20,
    unmeasuredCoreSeconds: 0,
  });
});

it("counts the time after a lost worker's last word as unmeasured", () => {
  const scene = new Scene(HISTORY);
  const worker = scene.worker('a');
  const id = scene.submit();
  scene.advance(10_000);
  const seen = totals(10, { cpuSeconds: 4, memoryMibSeconds: NaN, complete: false });
  const usage = [{ id: { ownerId: id }, residentBytes: 0, cpuCores: 0, totals: seen }];
  worker.say({ $case: 'heartbeat', value: { usage, hasShuffleService: false } });
  worker.silent = true;
  scene.advance(100_000);
  expect(lastFiled(scene)).toMatchObject({
    state: 'ERROR',
    usage: {
      heldCoreSeconds: 85,
      usedCoreSeconds: 4,
      unmeasuredCoreSeconds: 75,
      usedMemoryMibSeconds: 0,
    },
  });
});

it('files an application again once its last executor has ended, even if it is forgotten by then', () => {
  const scene = new Scene({ ...HISTORY, 'spark.deploy.retainedApplications': 0 });
  const worker = scene.worker('a', { cores: 1 });
  const application = scene.application();
  worker.silent = true;
  application.finish();
  worker.silent = false;
  worker.exit(143, { state: ChildState.KILLED, totals: totals(3, { cpuSeconds: 2 }) });
  expect(scene.filed.map((work) => entryOf(work).usage!.usedCoreSeconds)).toEqual([0, 2]);
  expect(scene.filed[1]!.value).toMatchObject({ executors: [{ exitCode: 143 }] });
});

it('has a new leader file the ended work that it finds', () => {
  const scene = new Scene(HISTORY);
  scene.worker('a');
  scene.application().finish();
  const filed = lastFiled(scene);
  scene.filed.length = 0;
  scene.restart();
  expect(scene.filed.map(entryOf)).toEqual([filed]);
});

it('advises on memory, idle executors and waits, with numbers', () => {
  const scene = new Scene(HISTORY);
  const application = scene.application({ cores: 2, maxCores: 2, memoryMib: 8192 });
  scene.advance(40_000);
  const worker = scene.worker('a', { cores: 2, memoryMib: 8192 });
  scene.advance(100_000);
  worker.silent = true;
  application.finish();
  worker.silent = false;
  worker.exit(0, { totals: totals(100, { cpuSeconds: 10, idleSeconds: 90, peakMemoryMib: 600 }) });
  expect(advice(scene).map(({ summary }) => summary)).toEqual([
    'Each executor held 8 GiB, and none used more than 600 MiB. Set spark.executor.memory=1024m to free 7 GiB for each.',
    expect.stringMatching(/idle for 90% .* one of them for 90 s, and used 5% .*dynamicAllocation/),
    expect.stringMatching(
      /^It waited 40 s of its 2 min for its first executor.\nFor (39|40) s: .*worker/,
    ),
  ]);
});

it.each([
  ['used what it held', totals(100, { cpuSeconds: 90, peakMemoryMib: 4000 })],
  ['was never measured', undefined],
])('has no advice for an application that %s', (_, measured) => {
  const scene = new Scene(HISTORY);
  const worker = scene.worker('a', { cores: 1, memoryMib: 8192 });
  const application = scene.application({ maxCores: 1, memoryMib: 8192 });
  scene.advance(100_000);
  worker.silent = true;
  application.finish();
  worker.silent = false;
  worker.exit(0, { totals: measured });
  expect(advice(scene)).toEqual([]);
});
