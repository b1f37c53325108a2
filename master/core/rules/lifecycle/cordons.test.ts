import { expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

const cordonOf = (scene: Scene) => scene.core.workers()[0]!.cordon;

it('ends nothing, places nothing, and explains the wait until it is undone', () => {
  const scene = new Scene();
  scene.worker('a', { host: 'Node-1' });
  const running = scene.application({ maxCores: 1 });
  expect(scene.cordon('node-1', true, 'bad fan')).toEqual({ workerIds: ['a'], unawareIds: [] });
  const waiting = scene.application({ maxCores: 1 });
  const driver = scene.submit();
  scene.advance(2000);
  expect([running.executorStates, waiting.placement]).toEqual([['RUNNING'], []]);
  expect(waiting.info.reason).toMatchObject({
    code: 'cordoned',
    summary: 'The worker a is cordoned (bad fan). Run `hearth uncordon a`, or add a worker.',
  });
  expect(scene.core.driver(driver)!.reason!.code).toBe('cordoned');
  scene.cordon('a');
  expect(cordonOf(scene)!.reason).toBe('bad fan');
  scene.cordon('a', false);
  expect([waiting.placement, scene.driverState(driver)]).toEqual([['a:1'], 'RUNNING']);
  expect(() => scene.cordon('b')).toThrow('No live worker');
});

it('is kept by the worker for a master that has lost its state', () => {
  const scene = new Scene();
  const worker = scene.worker('a');
  scene.cordon('a');
  scene.store.clear();
  scene.restart();
  const application = scene.application();
  worker.register();
  expect(application.placement).toEqual([]);
});

it('is kept by the master for a worker of an earlier Hearth, and says so', () => {
  const scene = new Scene();
  const worker = scene.worker('a').register({ cordon: undefined });
  expect(scene.cordon('a').unawareIds).toEqual(['a']);
  scene.restart();
  worker.register({ cordon: undefined });
  expect(scene.application().placement).toEqual([]);
});

it.each([true, false])('tells a worker that was away of a change to %s', (on) => {
  const scene = new Scene();
  const worker = scene.worker('a');
  scene.cordon('a', !on);
  // The next leader's clock is behind.
  scene.nowMs -= 60_000;
  scene.restart();
  expect(scene.cordon('a', on).unawareIds).toEqual(['a']);
  worker.register();
  expect([worker.cordon.on, cordonOf(scene) !== undefined]).toEqual([on, on]);
});

it("does not count on a cordoned worker for a driver's executors", () => {
  const scene = new Scene();
  scene.worker('a', { cores: 2 });
  scene.worker('b', { cores: 8 });
  scene.cordon('b');
  const drivers = [1, 2].map(() => scene.submit({ executor: { cores: 1, memoryMib: 512 } }));
  expect(drivers.map((id) => scene.driverState(id))).toEqual(['RUNNING', 'SUBMITTED']);
});
