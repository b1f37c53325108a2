import { expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

function cluster(settings = {}) {
  const scene = new Scene(settings);
  scene.worker('plain', { cores: 2 });
  scene.worker('spot-a', { cores: 2, labels: ['pool=spot', 'zone=a'] });
  scene.worker('spot-b', { cores: 2, labels: ['pool=spot', 'zone=b', 'ssd'] });
  return scene;
}

it.each([
  [{ require: ['pool=spot'] }, ['spot-a:2', 'spot-b:2']],
  [{ require: ['pool', 'ssd'] }, ['spot-b:2']],
  [{ require: ['zone=a|c'] }, ['spot-a:2']],
  [{ avoid: ['zone=a', 'ssd'] }, ['plain:2']],
  [{ prefer: ['zone=a'], maxCores: 2 }, ['spot-a:2']],
  [{ prefer: ['pool=spot', 'zone=a'], maxCores: 3 }, ['spot-a:2', 'spot-b:1']],
  [{ prefer: ['gpu'] }, ['plain:2', 'spot-a:2', 'spot-b:2']],
])('places %j on %j', (wishes, placement) => {
  expect(cluster().application(wishes).placement.sort()).toEqual(placement);
});

it('names the label and its setting while no worker will do, and starts when one is relabelled', () => {
  const scene = cluster();
  const missing = scene.application({ require: ['pool=gpu'] });
  const avoided = scene.application({ require: ['zone'], avoid: ['pool=spot'] });
  scene.advance(1000);
  expect(missing.info.reason).toMatchObject({
    code: 'label-missing',
    summary: expect.stringMatching(/pool=gpu.*HEARTH_REQUIRE/),
  });
  expect(avoided.info.reason).toMatchObject({
    code: 'label-avoided',
    summary: expect.stringMatching(/pool=spot.*HEARTH_AVOID/),
  });
  scene.workers[0]!.options.labels = ['pool=gpu'];
  scene.workers[0]!.register();
  expect(missing.placement).toEqual(['plain:2']);
});

it("keeps drivers apart from their executors, by their own rule or else the master's", () => {
  const scene = cluster({ 'spark.hearth.driver.avoid': 'pool=spot' });
  const workerOf = (wishes: object) => scene.core.driver(scene.submit(wishes))!.workerId;
  expect([1, 2, 3].map(() => workerOf({ require: ['pool=spot'] }))).toEqual(['plain', 'plain', '']);
  expect(workerOf({ driverLabels: { avoid: ['zone=a'] } })).toBe('spot-b');
});

it('puts a driver on a preferred worker while one has room', () => {
  const scene = cluster();
  const workerOf = () =>
    scene.core.driver(scene.submit({ driverLabels: { prefer: ['ssd'] } }))!.workerId;
  expect([workerOf(), workerOf(), workerOf()]).toEqual(['spot-b', 'spot-b', 'plain']);
});

it('keeps a driver off the only worker that its executors may use', () => {
  const scene = cluster();
  const wishes = {
    require: ['ssd'],
    driverLabels: { prefer: ['ssd'] },
    executor: { cores: 2, memoryMib: 1 },
  };
  expect(scene.core.driver(scene.submit(wishes))!.workerId).toBe('plain');
});
