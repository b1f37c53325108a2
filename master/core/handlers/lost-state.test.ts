import { describe, expect, it } from 'vitest';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import { queueSettings, Scene } from '../testing/scene.js';

/** A job and a supervised driver that began after the copy of the store that the master now has. */
function afterLoss(how: 'emptied' | 'restored from a backup') {
  const scene = new Scene();
  const worker = scene.worker('a');
  const backup = new Map(how === 'emptied' ? [] : scene.store);
  const driverId = scene.submit({ supervise: true });
  const application = scene.application({ maxCores: 2 });
  scene.advance(1000);
  restoreTo(scene, backup);
  worker.register({ applicationIds: [application.id] });
  return { scene, worker, driverId, application };
}

function restoreTo(scene: Scene, backup: Scene['store']) {
  scene.store.clear();
  for (const [key, value] of backup) scene.store.set(key, value);
  scene.restart();
}

describe.each(['emptied', 'restored from a backup'] as const)('a store that was %s', (how) => {
  it('costs no running work or files, whose room stays taken, also after a further failover', () => {
    const { scene, worker, driverId, application } = afterLoss(how);
    scene.advance(600_000);
    scene.restart();
    worker.register({ applicationIds: [application.id] });
    scene.advance(600_000);
    expect([worker.received('kill'), worker.received('applicationEnded')]).toEqual([[], []]);
    expect(scene.core.workers()[0]!.unclaimed).toEqual([driverId, application.id]);
    expect(scene.application().placement).toEqual(['a:1']);
  });

  it('takes a returning driver back with its executors', () => {
    const { scene, worker, driverId, application } = afterLoss(how);
    expect(application.register().error).toMatchObject({ kind: 'unavailable' });
    scene.advance(60_000);
    application.register();
    expect([application.state, application.placement]).toEqual(['RUNNING', ['a:2']]);
    expect([worker.children.size, scene.core.workers()[0]!.unclaimed]).toEqual([2, [driverId]]);
    application.finish();
    expect([worker.children.size, worker.received('applicationEnded')]).toEqual([
      1,
      [application.id],
    ]);
  });

  it('lets an operator end what is left, and then clears its files', () => {
    const { scene, worker, driverId, application } = afterLoss(how);
    for (const id of [driverId, application.id]) scene.request({ kind: 'kill', id });
    scene.advance(120_000);
    expect([worker.children.size, worker.received('applicationEnded')]).toEqual([
      0,
      [application.id],
    ]);
  });
});

it.each([
  ['puts it back on record', false, ['a:4']],
  ['leaves it alone if its id was given again', true, ['b:4']],
])('finds a lost executor of a known application, and %s', (_, idIsTaken, placement) => {
  const scene = new Scene();
  const application = scene.application();
  const backup = new Map(scene.store);
  const worker = scene.worker('a');
  restoreTo(scene, backup);
  application.register();
  if (idIsTaken) scene.worker('b');
  worker.register();
  expect([worker.received('kill'), application.placement]).toEqual([[], placement]);
});

it.each([
  ['still waits', []],
  ['has been started again elsewhere', ['b']],
])('keeps a running driver that the store has as queued, and that %s', (_, earlyIds) => {
  const scene = new Scene();
  const id = scene.submit();
  const backup = new Map(scene.store);
  const worker = scene.worker('a');
  restoreTo(scene, backup);
  const early = earlyIds.map((each) => scene.worker(each));
  worker.register();
  expect([worker.received('kill'), worker.received('launch').length]).toEqual([[], 1]);
  expect(early.flatMap((each) => [...each.children.keys()])).toEqual([]);

  scene.restart();
  worker.register();
  expect(scene.core.driver(id)).toMatchObject({ state: DriverState.RUNNING, workerId: 'a' });
  worker.exit(0);
  expect(scene.core.driver(id)!.state).toBe(DriverState.FINISHED);
});

it('keeps the executors that a job got from an empty store, once the backup is put back', () => {
  const scene = new Scene();
  const workers = [scene.worker('a')];
  const application = scene.application();
  const backup = new Map(scene.store);
  restoreTo(scene, new Map());
  workers[0]!.register();
  scene.advance(60_000);
  application.register();
  workers.push(scene.worker('b'), scene.worker('c'));

  restoreTo(scene, backup);
  for (const peer of [...workers].reverse()) peer.register();
  application.register();
  expect(workers.flatMap((each) => each.received('kill'))).toEqual([]);
  expect(application.placement).toEqual(['a:4', 'b:4', 'c:4']);
});

it.each([
  ['the queue that the rules give it', { user: 'bob', groups: ['data'] }, 'etl'],
  ['no queue that is closed to its user', { user: 'eve', queue: 'etl' }, 'default'],
])('takes a job that the store had lost into %s', (_, wishes, queue) => {
  const scene = new Scene({
    ...queueSettings({ etl: { groups: 'data' } }),
    'spark.hearth.deploy.queueRules': 'group:data=etl',
  });
  const application = scene.application(wishes);
  application.id ||= 'app-from-before';
  restoreTo(scene, new Map());
  scene.advance(60_000);
  expect(application.register().info).toMatchObject({ queue, endedAtMs: 0 });
});

it('calls the loss of any one record damage', () => {
  const scene = new Scene();
  scene.submit();
  scene.application();
  scene.worker('a');
  const whole = new Map(scene.store);
  for (const key of whole.keys()) {
    const rest = new Map([...whole].filter(([other]) => other !== key));
    expect(() => restoreTo(scene, rest), key).toThrow('damaged');
  }
});

it('still ends the old copy of a driver whose worker returns after all else is forgotten', () => {
  const scene = new Scene({ 'spark.deploy.retainedDrivers': 0 });
  const worker = scene.worker('a');
  scene.submit({ supervise: true });
  worker.disconnect();
  scene.advance(3_600_000);
  scene.worker('b');
  scene.restart();
  worker.register();
  expect([worker.children.size, scene.core.workers().flatMap((each) => each.unclaimed)]).toEqual([
    0,
    [],
  ]);
});
