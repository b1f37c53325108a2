import { describe, expect, it } from 'vitest';
import { MemoryShortage } from '../../../../proto/gen/hearth/v1/resources.js';
import type { FakeApplication } from '../../testing/fake-application.js';
import type { FakeWorker } from '../../testing/fake-worker.js';
import { queueSettings, Scene } from '../../testing/scene.js';

const LIMITED = { hasLimits: true };
const { HEAP, LIMIT } = MemoryShortage;

const held = (application: FakeApplication) =>
  application.detail.executors
    .filter((each) => !each.endedAtMs)
    .map(({ workerId, resources }) => `${workerId}:${resources!.memoryMib}`);

describe('on a worker with limits', () => {
  it.each([
    [1024, undefined, 1408],
    [5000, undefined, 5500],
    [1024, { overheadMib: 0 }, 1024],
    [1024, { offHeapMib: 100, pythonMib: 200 }, 1708],
  ])('a heap of %i with %j holds %i', (memoryMib, extraMemory, total) => {
    const scene = new Scene();
    scene.worker('w', LIMITED);
    const application = scene.application({ executor: { memoryMib, extraMemory } });
    expect(held(application)).toEqual([`w:${total}`]);
    application.finish();
    expect(scene.core.totals().memoryUsedMib).toBe(0);
  });

  it('fewer executors fit than on one without, also once room has come back', () => {
    const scene = new Scene();
    scene.worker('limited', { ...LIMITED, memoryMib: 3072 });
    scene.worker('plain', { memoryMib: 3072 });
    for (let run = 0; run < 2; run++) {
      const application = scene.application({ cores: 1 });
      expect(held(application).sort().join()).toBe(
        'limited:1408,limited:1408,plain:1024,plain:1024,plain:1024',
      );
      application.finish();
    }
  });

  it('a driver holds its overhead, and leaves room for that of its executor', () => {
    const scene = new Scene();
    scene.worker('w', { ...LIMITED, memoryMib: 4096 });
    const [first, second] = [1, 2].map(() => scene.submit({ executor: { memoryMib: 1024 } }));
    scene.advance(2000);
    expect(scene.core.driver(first!)!.resources!.memoryMib).toBe(1408);
    expect(scene.core.driver(second!)!.reason?.code).toBe('room-kept-for-executors');
  });

  it('a further profile takes from the first the parts that it leaves out', () => {
    const scene = new Scene();
    scene.worker('w', LIMITED);
    const executor = { cores: 1, memoryMib: 1000, extraMemory: { overheadMib: 10, pythonMib: 20 } };
    const application = scene.application({ executor, initialExecutors: 0 });
    application.target(1, 1, { cores: 0, memoryMib: 0, custom: [], extraMemory: { pythonMib: 5 } });
    expect(held(application)).toEqual(['w:1015']);
  });

  it('a wait names each part', () => {
    const scene = new Scene();
    scene.worker('w', { ...LIMITED, memoryMib: 2048 });
    const large = scene.application({
      executor: { memoryMib: 1024, extraMemory: { pythonMib: 1024 } },
    });
    const [, second] = [1, 2].map(() => scene.application({ cores: 1, memoryMib: 700 }));
    scene.advance(2000);
    expect(large.info.reason!.summary).toContain(
      'needs 2.4 GiB on a worker with limits (1 GiB of spark.executor.memory + 384 MiB of spark.executor.memoryOverhead + 1 GiB of spark.executor.pyspark.memory), but the largest suitable worker has 2 GiB',
    );
    expect(second!.info.reason).toMatchObject({ code: 'memory-held' });
  });

  it("a queue's cap counts the overhead, until the last such worker has gone", () => {
    const scene = new Scene(queueSettings({ etl: { maxMemory: '2g' } }));
    scene.worker('plain');
    scene.worker('limited', { ...LIMITED, cores: 1 });
    const application = scene.application({ cores: 1, queue: 'etl', initialExecutors: 2 });
    scene.advance(2000);
    expect(held(application)).toEqual(['plain:1024']);
    expect(application.info.reason!.summary).toContain('It needs 1.4 GiB with overhead');
    scene.drain('limited');
    expect(held(application)).toEqual(['plain:1024', 'plain:1024']);
  });

  it('preemption makes room for the overhead too, and no more', () => {
    const scene = new Scene({
      ...queueSettings({ etl: { guaranteedCores: 1 }, other: { weight: 1 } }),
      'spark.hearth.deploy.preemption.enabled': true,
      'spark.hearth.deploy.preemption.gracePeriod': 1,
    });
    scene.worker('w', { ...LIMITED, memoryMib: 3584 });
    const borrower = scene.application({ cores: 1, memoryMib: 512, queue: 'other' });
    const owner = scene.application({ cores: 1, memoryMib: 1408, maxCores: 1, queue: 'etl' });
    scene.advance(10_000);
    expect([held(owner), held(borrower)]).toEqual([['w:1792'], ['w:896', 'w:896']]);
    expect(borrower.detail.executors).toHaveLength(4);
  });
});

describe('after an executor has run out of memory', () => {
  const grow = { cores: 1, initialExecutors: 1, memoryGrowth: { factor: 2, maxMemoryMib: 8192 } };

  /** Returns the reason that the driver is given. */
  function starve(
    scene: Scene,
    worker: FakeWorker,
    application: FakeApplication,
    of: MemoryShortage,
  ) {
    worker.exit(52, { outOfMemory: of, reachedDriver: true });
    scene.advance(40_000);
    return application.detail.executors.findLast((each) => each.outOfMemory === of)!.message;
  }

  it('the next is as large as before, unless the application asks', () => {
    const scene = new Scene();
    const worker = scene.worker('w', LIMITED);
    const application = scene.application({ cores: 1, initialExecutors: 1 });
    expect(starve(scene, worker, application, HEAP)).not.toContain('replacement');
    expect(held(application)).toEqual(['w:1408']);
  });

  it('the part that ran out grows, also across a failover', () => {
    const scene = new Scene();
    const worker = scene.worker('w', LIMITED);
    const application = scene.application(grow);
    expect(starve(scene, worker, application, LIMIT)).toContain('gets 768 MiB of overhead.');
    expect(held(application)).toEqual(['w:1792']);
    scene.restart();
    worker.register();
    application.register();
    expect(starve(scene, worker, application, HEAP)).toContain('gets 2 GiB of heap.');
    expect(held(application)).toEqual([`w:${2048 + 768}`]);
  });

  it('executors that fail together cause one step, and need no limits for it', () => {
    const scene = new Scene();
    const worker = scene.worker('w');
    const application = scene.application({ ...grow, initialExecutors: 2 });
    worker.exit(52, { outOfMemory: HEAP });
    starve(scene, worker, application, HEAP);
    expect(held(application)).toEqual(['w:2048', 'w:2048']);
  });

  it.each([
    ['spark.hearth.executor.maxMemory', 2000, '9g', 8192],
    ['spark.hearth.queue.etl.maxMemory', 8192, '2000m', 8192],
    ['the size of the workers', 8192, '9g', 2000],
  ])('growth stops at %s', (bound, maxMemoryMib, maxMemory, memoryMib) => {
    const scene = new Scene(queueSettings({ etl: { maxMemory } }));
    const worker = scene.worker('w', { ...LIMITED, memoryMib });
    scene.worker('unsuitable', { labels: ['slow'] });
    const memoryGrowth = { factor: 2, maxMemoryMib };
    const application = scene.application({ ...grow, memoryGrowth, queue: 'etl', avoid: ['slow'] });
    expect(starve(scene, worker, application, HEAP)).toContain(`and no more because of ${bound}.`);
    expect(starve(scene, worker, application, LIMIT)).toContain(
      `gets no more, because of ${bound}.`,
    );
    expect(held(application)).toEqual(['w:2000']);
  });

  it('a gang grows only as far as all of it fits', () => {
    const scene = new Scene();
    const worker = scene.worker('w', { memoryMib: 3000 });
    const application = scene.application({ ...grow, initialExecutors: 2, minExecutors: 2 });
    starve(scene, worker, application, HEAP);
    expect(held(application)).toEqual(['w:1024', 'w:1500']);
  });

  it('that is its reason, even if its application ended first', () => {
    const scene = new Scene();
    const worker = scene.worker('w', LIMITED);
    worker.slowToKill = true;
    const application = scene.application(grow);
    application.finish();
    expect(starve(scene, worker, application, LIMIT)).toBe('It exited with code 52.');
  });
});
