import { expect, it } from 'vitest';
import type { FakeApplication } from '../../testing/fake-application.js';
import { queueSettings, Scene } from '../../testing/scene.js';

const QUEUES = queueSettings({ a: { weight: 1 } });

/** Keeps the cluster full of one-core applications, of which one ends every `everyMs`. */
function stream(scene: Scene, wishes = {}, everyMs = 5000) {
  const small: FakeApplication[] = [];
  const add = () => small.push(scene.application({ cores: 1, maxCores: 1, ...wishes }));
  for (let count = 0; count < 8; count++) add();
  return (steps: number, isDone: () => boolean) => {
    for (let step = 0; step < steps && !isDone(); step++) {
      scene.advance(everyMs);
      small.find(({ info }) => info.cores > 0)?.finish();
      add();
    }
    return isDone();
  };
}

it.each([
  ['a gang', {}, { cores: 1, minExecutors: 4 }, {}],
  ['a large executor', QUEUES, { cores: 4 }, {}],
  ['one in another queue', QUEUES, { cores: 4, queue: 'a' }, {}],
  ['one that needs all the memory', QUEUES, { cores: 1, memoryMib: 8192 }, {}],
  [
    'one under FAIR',
    { 'spark.hearth.deploy.reserveAfter': '30s', 'spark.hearth.deploy.policy': 'FAIR' },
    { cores: 4 },
    {},
  ],
  [
    'one under a cap',
    queueSettings({ a: { maxCores: 2 } }),
    { cores: 2, queue: 'a' },
    { queue: 'a' },
  ],
  [
    'one under a limit on applications',
    queueSettings({ a: { maxRunningApplications: 2 } }),
    { cores: 4, queue: 'a' },
    { queue: 'a' },
  ],
])('a stream of small applications does not starve %s', (_, settings, wishes, smallWishes) => {
  const scene = new Scene(settings);
  scene.worker('w');
  const run = stream(scene, smallWishes);
  const large = scene.application({ maxCores: 4, ...wishes });
  expect(run(20, () => large.info.cores > 0)).toBe(true);
});

it('nor does a queue with a smaller share, which may pass only the first reservation', () => {
  const scene = new Scene({
    ...queueSettings({ a: { maxCores: 1 } }),
    'spark.hearth.deploy.reserveAfter': '2s',
  });
  scene.worker('w1', { cores: 4 });
  scene.application({ cores: 4, maxCores: 4 });
  scene.worker('w2', { cores: 2 });
  const run = stream(scene, { queue: 'a' });
  const large = scene.application({ cores: 2 });
  expect(run(3, () => large.info.cores > 0)).toBe(false);
  expect(run(10, () => large.info.cores > 0)).toBe(true);
});

it('a large driver is not starved either', () => {
  const scene = new Scene(QUEUES);
  scene.worker('w');
  const run = stream(scene);
  const id = scene.submit({ cores: 4 });
  expect(run(20, () => scene.driverState(id) === 'RUNNING')).toBe(true);
});

it('with nothing configured, small applications overtake as they do under Spark', () => {
  const scene = new Scene();
  scene.worker('w');
  const run = stream(scene);
  const large = scene.application({ cores: 4 });
  expect(run(20, () => large.info.cores > 0)).toBe(false);
});

it('outlasts small applications that run for longer than a reservation', () => {
  const scene = new Scene({ 'spark.hearth.deploy.reserveAfter': '1s' });
  scene.worker('w');
  const run = stream(scene, {}, 12_000);
  const large = scene.application({ cores: 4 });
  expect(run(30, () => large.info.cores > 0)).toBe(true);
});

it('says who the room is for, lets a higher priority pass, and gives up on a holder that stays', () => {
  const scene = new Scene(QUEUES);
  scene.worker('w');
  scene.application({ name: 'notebook', cores: 2, maxCores: 2 });
  const large = scene.application({ cores: 4 });
  scene.advance(32_000);
  const small = scene.application({ cores: 1, maxCores: 1 });
  const urgent = scene.application({ cores: 1, maxCores: 1, priority: 1 });
  scene.advance(1000);
  expect(urgent.info.cores).toBe(1);
  urgent.finish();
  expect(small.info).toMatchObject({
    cores: 0,
    reason: { code: 'room-reserved', summary: expect.stringContaining(large.id) },
  });
  scene.advance(300_000);
  expect(small.info.cores).toBe(1);
  small.finish();
  scene.advance(120_000);
  expect(scene.application({ cores: 1, maxCores: 1 }).info.cores).toBe(1);
});

it('keeps nothing for work that could never fit, and only what the rest needs', () => {
  const scene = new Scene(QUEUES);
  scene.worker('w', { custom: [{ name: 'gpu', addresses: ['0'] }] });
  const withGpu = { cores: 1, custom: [{ name: 'gpu', amount: 1 }] };
  for (const wishes of [withGpu, withGpu, { cores: 5 }]) scene.application(wishes);
  scene.advance(32_000);
  expect(scene.application({ cores: 1 }).info.cores).toBe(2);
});

it('lets the application of a running driver through, as its driver would otherwise never end', () => {
  const scene = new Scene(QUEUES);
  scene.worker('w');
  const driverId = scene.submit();
  scene.application({ cores: 4 });
  scene.advance(32_000);
  expect(scene.application({ driverId, cores: 1 }).info.cores).toBe(1);
});

it('keeps no part of a cap for work that first needs a running application to end', () => {
  const scene = new Scene(queueSettings({ a: { maxCores: 4, maxRunningApplications: 1 } }));
  scene.worker('w');
  const running = scene.application({ queue: 'a', cores: 1, initialExecutors: 1 });
  scene.application({ queue: 'a', cores: 4 });
  scene.advance(32_000);
  running.target(0);
  running.kill(0);
  running.target(4);
  expect(running.info.cores).toBe(4);
});

it("is not used up by another queue's backlog", () => {
  const scene = new Scene(queueSettings({ a: { maxRunningApplications: 1 } }));
  scene.worker('w', { cores: 5 });
  for (let count = 0; count < 50; count++) scene.application({ queue: 'a', cores: 1, maxCores: 1 });
  const run = stream(scene);
  const large = scene.application({ cores: 4 });
  expect(run(20, () => large.info.cores > 0)).toBe(true);
});
