import { describe, expect, it } from 'vitest';
import { queueSettings, Scene } from '../../testing/scene.js';

const cores = (...applications: { info: { cores: number } }[]) =>
  applications.map(({ info }) => info.cores);
const gpus = (count: number) => [{ name: 'gpu', addresses: [...Array(count).keys()].map(String) }];

describe('free room', () => {
  it('goes to guarantees first, and then by weight', () => {
    const scene = new Scene(
      queueSettings({ a: { guaranteedCores: 5 }, b: { weight: 2 }, c: { weight: 1 } }),
    );
    const all = ['c', 'b', 'a'].map((queue) =>
      scene.application({ queue, cores: 1, memoryMib: 1 }),
    );
    scene.worker('w1', { cores: 8 });
    expect(cores(...all)).toEqual([1, 2, 5]);
    scene.worker('w2', { cores: 16 });
    expect(cores(...all)).toEqual([6, 12, 6]);
  });

  it('is shared by the dominant resource', () => {
    const scene = new Scene(queueSettings({ a: { weight: 1 }, b: { weight: 1 } }));
    const a = scene.application({ queue: 'a', cores: 1, memoryMib: 4096 });
    const b = scene.application({ queue: 'b', cores: 3, memoryMib: 1024 });
    scene.worker('w', { cores: 9, memoryMib: 18 * 1024 });
    expect([a.info.executors, b.info.executors]).toEqual([3, 2]);
  });

  it('counts devices as a resource', () => {
    const scene = new Scene(queueSettings({ a: { weight: 1 }, b: { weight: 1 } }));
    const a = scene.application({
      queue: 'a',
      cores: 1,
      memoryMib: 1,
      custom: [{ name: 'gpu', amount: 1 }],
    });
    const b = scene.application({ queue: 'b', cores: 1, memoryMib: 1 });
    scene.worker('w', { cores: 12, custom: gpus(4) });
    expect(cores(a, b)).toEqual([3, 9]);
    expect(scene.queue('a').devices).toEqual([{ name: 'gpu', amount: 3 }]);
  });

  it('is divided at each level, and a nested guarantee comes first', () => {
    const scene = new Scene(
      queueSettings({ 'a.x': { weight: 1 }, 'a.y': { guaranteedCores: 5 }, b: { weight: 1 } }),
    );
    const all = ['a.x', 'a.y', 'b'].map((queue) =>
      scene.application({ queue, cores: 1, memoryMib: 1 }),
    );
    scene.worker('w1', { cores: 6 });
    expect(cores(...all)).toEqual([0, 5, 1]);
    scene.worker('w2', { cores: 18 });
    expect(cores(...all)).toEqual([6, 6, 12]);
  });

  it('is shared evenly on the few workers that two queues can use', () => {
    const scene = new Scene(queueSettings({ a: { weight: 1 }, b: { weight: 1 } }));
    scene.worker('large', { cores: 100 });
    const all = ['a', 'b'].map((queue) => scene.application({ queue, require: ['ssd'] }));
    scene.worker('small', { cores: 6, labels: ['ssd'] });
    expect(all.map((each) => each.placement)).toEqual([['small:3'], ['small:3']]);
  });

  it.each([
    ['FIFO', [4, 0, 2]],
    ['FAIR', [2, 2, 2]],
  ])('goes by priority within a queue, and then by %s', (policy, expected) => {
    const scene = new Scene({ 'spark.hearth.deploy.policy': policy });
    const all = [{}, {}, { priority: 5, maxCores: 2 }].map((extra) =>
      scene.application({ cores: 1, ...extra }),
    );
    scene.worker('w1', { cores: 2 });
    expect(cores(...all)).toEqual([0, 0, 2]);
    scene.worker('w2', { cores: 4 });
    expect(cores(...all)).toEqual(expected);
  });

  it.each(
    [true, false].flatMap((spread) =>
      ['CORES_FREE_DESC', 'CORES_FREE_ASC', 'MEMORY_FREE_DESC', 'WORKER_ID'].map(
        (order) => [spread, order] as const,
      ),
    ),
  )("is placed as by Spark's rule within one queue (spread %s, %s)", (spread, order) => {
    const run = (extra: Record<string, number>) => {
      const scene = new Scene({
        'spark.deploy.spreadOutApps': spread,
        'spark.deploy.workerSelectionPolicy': order,
        ...extra,
      });
      for (const [at, size] of [3, 12, 7, 7, 1, 9].entries())
        scene.worker(`w${at}`, { cores: size, memoryMib: 2048 + 1024 * at });
      const wishes = [
        { cores: 2, maxCores: 11 },
        { maxCores: 9 },
        { initialExecutors: 2, maxCores: 7 },
        { cores: 1 },
      ];
      return wishes.map((wish) => scene.application(wish).placement.sort());
    };
    expect(run({ 'spark.hearth.queue.other.weight': 1 })).toEqual(run({}));
  });
});

describe('caps', () => {
  it('hold for cores and memory, at every level, and are named', () => {
    const scene = new Scene(
      queueSettings({ a: { maxCores: 5 }, 'a.x': { maxMemory: '2g' }, 'a.y': { weight: 1 } }),
    );
    scene.worker('w', { cores: 16 });
    const all = ['a.x', 'a.y', 'a.y'].map((queue) =>
      scene.application({ queue, cores: 1, maxCores: 4 }),
    );
    expect(cores(...all)).toEqual([2, 3, 0]);
    scene.advance(1000);
    expect(all[2]!.info.reason).toMatchObject({
      code: 'queue-cap',
      summary: expect.stringMatching(/5 cores of the 5 cores.*queue\.a\.maxCores/),
    });
    expect(scene.queue('a')).toMatchObject({
      cores: 5,
      runningApplications: 2,
      waitingApplications: 3,
      waitingCores: 7,
    });
    all[1]!.finish();
    all[2]!.finish();
    scene.advance(1000);
    expect(all[0]!.info.reason!.summary).toMatch(/2 GiB of the 2 GiB.*queue\.a\.x\.maxMemory/);
  });

  it('let only so many applications run, a driver and its own counting as one', () => {
    const scene = new Scene(queueSettings({ a: { maxRunningApplications: 1 } }));
    scene.worker('w', { cores: 8 });
    const driverId = scene.submit({ queue: 'a' });
    const own = scene.application({ driverId, cores: 1, maxCores: 2 });
    const [other, second] = [
      scene.application({ queue: 'a', cores: 1, maxCores: 1 }),
      scene.submit({ queue: 'a' }),
    ];
    scene.restart();
    for (const peer of [...scene.workers, own, other]) peer.register();
    scene.advance(1000);
    expect([own.info.queue, ...cores(own, other)]).toEqual(['a', 2, 0]);
    expect([other.info.reason!.code, scene.core.driver(second)!.reason!.code]).toEqual([
      'queue-full',
      'queue-full',
    ]);
    scene.request({ kind: 'kill', id: driverId });
    expect([scene.driverState(second), other.info.cores]).toEqual(['RUNNING', 0]);
  });

  it('are not filled by drivers alone', () => {
    const scene = new Scene(queueSettings({ a: { maxCores: 4 } }));
    scene.worker('w', { cores: 16 });
    const ids = [1, 2, 3].map(() =>
      scene.submit({ queue: 'a', executor: { cores: 2, memoryMib: 1 } }),
    );
    scene.advance(1000);
    expect(ids.map((id) => scene.driverState(id))).toEqual(['RUNNING', 'RUNNING', 'SUBMITTED']);
    expect(scene.core.driver(ids[2]!)!.reason!.summary).toContain('kept for executors');
  });

  it.each([
    queueSettings({ default: { maxCores: 2 } }),
    { 'spark.hearth.deploy.maxCoresPerUser': 2 },
  ])('say so if a driver and its executor could never run together under %j', (settings) => {
    const scene = new Scene(settings);
    scene.worker('w');
    const id = scene.submit({ executor: { cores: 2, memoryMib: 1 } });
    scene.advance(1000);
    expect(scene.core.driver(id)!.reason!.summary).toMatch(
      /first executors need 3 cores together, and .*maxCores\w* allows only 2 cores\. Ask for less/,
    );
  });

  it('count an application that names a driver which the master does not know', () => {
    const scene = new Scene(queueSettings({ a: { maxRunningApplications: 1 } }));
    scene.worker('w');
    const all = [1, 2].map(() =>
      scene.application({ queue: 'a', maxCores: 1, driverId: 'driver-of-another-cluster' }),
    );
    expect(all.map(({ info }) => info.cores)).toEqual([1, 0]);
  });

  it('hold when a drain is undone', () => {
    const scene = new Scene(queueSettings({ a: { maxMemory: '1g' } }));
    scene.worker('w1');
    const application = scene.application({ queue: 'a', cores: 1 });
    scene.worker('w2');
    scene.drain('w1');
    scene.drain('w1', { undo: true });
    expect(application.placement).toEqual(['w2:1']);
  });
});

describe('the choice of a queue', () => {
  const scene = () =>
    new Scene({
      ...queueSettings({
        etl: { users: 'ann', groups: 'data' },
        'etl.nightly': { weight: 1 },
        'etl.open': { users: '*' },
        adhoc: { weight: 1 },
      }),
      'spark.hearth.deploy.queueRules':
        'user:eve=etl.nightly, group:data=etl.nightly, user:eve=adhoc',
    });
  const refusal = (wishes: object) => scene().application(wishes).received('removed')[0].message;

  it.each([
    [{ user: 'bob' }, 'default'],
    [{ user: 'bob', groups: ['data'] }, 'etl.nightly'],
    [{ user: 'eve' }, 'adhoc'],
    [{ user: 'eve', queue: 'etl.open' }, 'etl.open'],
    [{ user: 'ann', queue: ' root.ETL.Nightly' }, 'etl.nightly'],
  ])('puts %j in %s', (wishes, queue) => {
    const each = scene();
    expect([
      each.application(wishes).info.queue,
      each.core.driver(each.submit(wishes))!.queue,
    ]).toEqual([queue, queue]);
  });

  it('ends work that names a wrong one, and says which it may use', () => {
    expect(refusal({ user: 'bob', queue: 'elt' })).toMatch(
      /no queue "elt".*bob may use adhoc, default, etl.open\./,
    );
    expect(refusal({ user: 'bob', queue: 'etl.nightly' })).toMatch(
      /may not submit.*spark.hearth.queue.etl.users/,
    );
    expect(refusal({ queue: 'etl' })).toMatch(/has queues inside it.*etl.nightly/);
    expect(() => scene().submit({ queue: 'elt' })).toThrow(/no queue "elt"/);
  });

  it("ends an application that names another than its driver's", () => {
    const each = scene();
    const driverId = each.submit({ queue: 'adhoc' });
    expect(
      each.application({ driverId, queue: 'etl.open' }).received('removed')[0].message,
    ).toContain('that of its driver, "adhoc"');
  });

  it("is the driver's for its application, which is also of the driver's user", () => {
    const each = scene();
    const driverId = each.submit({ user: 'ann', queue: 'etl.nightly', priority: 3 });
    expect(each.application({ driverId, user: 'spark' }).info).toMatchObject({
      user: 'ann',
      queue: 'etl.nightly',
      priority: 3,
    });
  });

  it('is of no account on a master without queues', () => {
    const plain = new Scene();
    plain.worker('w');
    expect(plain.application({ queue: 'any' }).info).toMatchObject({ cores: 4, queue: undefined });
  });
});

describe('a restart with other queues', () => {
  it('keeps work in a queue that is gone, under the cap of its parent', () => {
    const scene = new Scene(queueSettings({ 'a.x': { guaranteedCores: 2 }, b: { weight: 1 } }));
    const worker = scene.worker('w', { cores: 8 });
    const application = scene.application({ queue: 'a.x', cores: 1, initialExecutors: 2 });
    const driverId = scene.submit({ queue: 'b', cores: 8 });
    scene.restart(queueSettings({ a: { maxCores: 3 }, 'a.y': { weight: 1 } }));
    for (const peer of [worker, application]) peer.register();
    application.target(8);
    expect([application.info.queue, ...application.executorStates]).toEqual([
      'a.x',
      'RUNNING',
      'RUNNING',
      'RUNNING',
    ]);
    expect(scene.queue('a.x')).toMatchObject({ removed: true, cores: 3, guaranteedCores: 0 });
    expect(scene.application({ queue: 'a.x' }).received('removed')).toHaveLength(1);
    application.finish();
    expect(scene.driverState(driverId)).toBe('RUNNING');
    expect(scene.application({ driverId, queue: 'b' }).info.queue).toBe('b');
    expect(scene.core.queues().map(({ name }) => name)).toEqual(['a', 'a.y', 'default', 'b']);
  });

  it('sorts the work of a master that had none by the rules, and ends none of it for a cap', () => {
    const scene = new Scene();
    const worker = scene.worker('w');
    const application = scene.application({ cores: 1 });
    scene.restart({
      ...queueSettings({ a: { maxCores: 1 } }),
      'spark.hearth.deploy.queueRules': 'user:ann=a',
    });
    for (const peer of [worker, application]) peer.register();
    scene.advance(60_000);
    expect(application.info).toMatchObject({ queue: 'a', cores: 4 });
  });
});
