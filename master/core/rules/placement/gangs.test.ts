import { expect, it } from 'vitest';
import { queueSettings, Scene } from '../../testing/scene.js';

const gang = (scene: Scene, size: number, extra = {}) =>
  scene.application({ cores: 1, minExecutors: size, maxCores: size, ...extra });

it.each(['FIFO', 'FAIR'])('under %s a gang holds nothing until all of it fits', (policy) => {
  const scene = new Scene({ 'spark.hearth.deploy.policy': policy });
  scene.worker('w1', { cores: 2 });
  const [first, second] = [gang(scene, 3), gang(scene, 3)];
  scene.advance(1000);
  expect(first.info).toMatchObject({
    cores: 0,
    reason: {
      code: 'gang-incomplete',
      summary: expect.stringMatching(
        /3 executors at once.*HEARTH_MIN_EXECUTORS.*room for 2.*hold only 2/,
      ),
    },
  });
  scene.worker('w2', { cores: 3 });
  expect([first.info.cores, second.info.cores]).toEqual([3, 0]);
  scene.advance(1000);
  expect(second.info.reason!.summary).toContain(first.id);
  first.finish();
  expect(second.info.cores).toBe(3);
});

it('takes a worker for each executor of no fixed size, even when packing', () => {
  const scene = new Scene({ 'spark.deploy.spreadOutApps': false });
  scene.worker('w1');
  const application = scene.application({ minExecutors: 2, maxCores: 4 });
  scene.advance(1000);
  expect(application.info.reason!.summary).toContain('spark.executor.cores is unset');
  scene.worker('w2');
  expect(application.placement.sort()).toEqual(['w1:3', 'w2:1']);
});

it('says so if a cap is too small for the gang', () => {
  const scene = new Scene();
  scene.worker('w');
  const application = gang(scene, 3, { maxCores: 2 });
  scene.advance(1000);
  expect(application.info).toMatchObject({
    cores: 0,
    reason: { code: 'core-cap', summary: expect.stringContaining('gang of 3') },
  });
  expect(() => gang(scene, 3, { initialExecutors: 2 })).toThrow('allows only 2');
});

it('starts whole under dynamic allocation, and is released when idle', () => {
  const scene = new Scene();
  scene.worker('w');
  const allocation = { backlogTimeoutMs: 100, sustainedBacklogTimeoutMs: 100, idleTimeoutMs: 1000 };
  const application = gang(scene, 3, { allocation });
  application.demand(1);
  scene.advance(200);
  expect(application.info.executors).toBe(3);
  application.demand(0, [{ executorId: 0, runningTasks: 1 }]);
  scene.advance(30_000);
  expect(application.info.executors).toBe(3);
  application.demand(0);
  scene.advance(2000);
  expect(application.info.executors).toBe(0);
});

it('completes one of two gangs that a lost worker has left with a part each', () => {
  const scene = new Scene();
  for (const id of ['w1', 'w2', 'w3']) scene.worker(id, { cores: 2 });
  const [first, second] = [gang(scene, 3), gang(scene, 3)];
  scene.workers[0]!.say({ $case: 'leave', value: {} });
  scene.advance(20_000);
  expect([first.info.cores, second.info.cores]).toEqual([2, 2]);
  scene.advance(15_000);
  expect([first.info.cores, second.info.cores]).toEqual([3, 0]);
  expect(second.received('executorDismissed')).toHaveLength(2);
  first.finish();
  expect(second.info.cores).toBe(3);
});

it("holds back a driver that would take the room of another driver's gang", () => {
  const scene = new Scene();
  scene.worker('w1', { cores: 2 });
  scene.worker('w2', { cores: 2 });
  const submit = () => scene.submit({ minExecutors: 3, executor: { cores: 1, memoryMib: 1024 } });
  const [first, second] = [submit(), submit()];
  expect([scene.driverState(first), scene.driverState(second)]).toEqual(['RUNNING', 'SUBMITTED']);
  expect(gang(scene, 3, { driverId: first }).info.cores).toBe(3);
});

it('ends one of three incomplete gangs, which then reserves nothing against the other two', () => {
  const scene = new Scene();
  for (const id of ['w1', 'w2', 'w3']) scene.worker(id, { cores: 3 });
  const first = gang(scene, 3, { maxCores: undefined, initialExecutors: 3 });
  const all = [first, gang(scene, 3), gang(scene, 3)];
  first.target(9);
  scene.workers[0]!.say({ $case: 'leave', value: {} });
  scene.advance(20_000);
  expect(all.map(({ info }) => info.cores)).toEqual([2, 2, 2]);
  scene.advance(15_000);
  expect(all.map(({ info }) => info.cores).sort()).toEqual([0, 3, 3]);
  expect(scene.core.counters.executorsPreempted).toBe(2);
});

it('leaves an incomplete gang to a newcomer only if it can never be completed', () => {
  const scene = new Scene();
  for (const id of ['w1', 'w2', 'w3']) scene.worker(id, { cores: 2 });
  const running = gang(scene, 3);
  scene.application({ cores: 1, maxCores: 3 });
  scene.workers[0]!.say({ $case: 'leave', value: {} });
  const newcomer = gang(scene, 2);
  scene.advance(120_000);
  expect([running.info.cores, newcomer.info.cores]).toEqual([2, 0]);

  const small = new Scene();
  for (const id of ['w1', 'w2']) small.worker(id, { cores: 2 });
  const tooLarge = gang(small, 4);
  small.workers[0]!.say({ $case: 'leave', value: {} });
  const fitting = gang(small, 2);
  small.advance(35_000);
  expect([tooLarge.info.cores, fitting.info.cores]).toEqual([0, 2]);
});

it("completes the gang that is within its queue's guarantee, whatever the other's priority", () => {
  const scene = new Scene(queueSettings({ etl: { guaranteedCores: 3 } }));
  for (const id of ['w1', 'w2', 'w3']) scene.worker(id, { cores: 2 });
  const all = [gang(scene, 3, { priority: 9 }), gang(scene, 3, { queue: 'etl' })];
  scene.workers[0]!.say({ $case: 'leave', value: {} });
  scene.advance(35_000);
  expect(all.map(({ info }) => info.cores)).toEqual([0, 3]);
});

it('is not starved by a gang that keeps losing executors', () => {
  const scene = new Scene();
  scene.worker('w');
  const [running, waiting] = [gang(scene, 4), gang(scene, 2)];
  scene.advance(32_000);
  for (const id of [0, 1]) {
    running.kill(id);
    scene.advance(2000);
  }
  expect(waiting.info.cores).toBe(2);
});
