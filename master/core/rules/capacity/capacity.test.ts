import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { capacityJson } from '../../../../common/web/capacity-json.js';
import { queueSettings, Scene } from '../../testing/scene.js';

const lacking = (scene: Scene) => capacityJson(scene.core.capacity()).lacking;
const spare = (scene: Scene) => scene.core.capacity().spare.map(({ id }) => id);
const EXECUTOR = { cores: 1, memoryMib: 512 };
const SPARK = { version: '4.3.0' };

describe('what is lacking', () => {
  it.each([
    ['neither cap nor target', { cores: 2 }, 2, 1],
    ["Spark's spelling of no limit", { cores: 2, initialExecutors: 2 ** 31 - 1 }, 2, 1],
    ['a cap', { cores: 2, maxCores: 7 }, 6, 3],
    ['a cap, and executors of no fixed size', { maxCores: 7 }, 7, 1],
    ['a target', { cores: 2, initialExecutors: 5 }, 10, 5],
    ['a target above its cap', { cores: 2, initialExecutors: 5, maxCores: 4 }, 4, 2],
    ['a target of 0', { cores: 2, initialExecutors: 0 }, 0, 0],
    ['a gang', { cores: 2, minExecutors: 3 }, 6, 3],
    ['a Spark that no worker has yet', { cores: 2, spark: SPARK }, 2, 1],
  ])('with no workers, to an application with %s', (_, description, cores, processes) => {
    const scene = new Scene();
    scene.application(description);
    expect(lacking(scene)).toMatchObject({ cores, processes, memoryMib: processes * 1024 });
  });

  it('is nothing once an application that takes whatever is free has an executor', () => {
    const scene = new Scene();
    scene.worker('a');
    scene.application({ cores: 1 });
    expect(lacking(scene).cores).toBe(0);
  });

  it.each([
    [queueSettings({ default: { maxCores: 5 } }), 3],
    [queueSettings({ default: { maxMemory: '3g' } }), 1],
    [queueSettings({ default: { maxRunningApplications: 2 } }), 6],
    [{ 'spark.hearth.deploy.maxCoresPerUser': 5 }, 3],
    [{ 'spark.hearth.deploy.maxCoresPerUser': 2 }, 0],
  ])('is, for all work together, no more than %j leaves', (settings, cores) => {
    const scene = new Scene(settings);
    scene.worker('a', { cores: 2 });
    for (let count = 0; count < 3; count++) scene.application({ cores: 1, maxCores: 4 });
    const before = JSON.stringify([scene.core.queues(), scene.core.applications()]);
    expect(lacking(scene).cores).toBe(cores);
    expect(JSON.stringify([scene.core.queues(), scene.core.applications()])).toBe(before);
  });

  it('is the rest of a gang, whose idle workers are not spare', () => {
    const scene = new Scene();
    scene.worker('a');
    scene.worker('small', { cores: 1 });
    scene.application({ cores: 2, minExecutors: 3 });
    scene.application({ cores: 2, minExecutors: 3 });
    expect([lacking(scene).cores, spare(scene)]).toEqual([8, ['small']]);
  });

  it('includes the first executors of drivers, up to the limit on drivers', () => {
    const scene = new Scene({ 'spark.deploy.maxDrivers': 2 });
    for (let count = 0; count < 3; count++) scene.submit({ cores: 2, executor: EXECUTOR });
    expect(lacking(scene)).toMatchObject({ cores: 6, processes: 4, memoryMib: 3072 });
  });

  it('is an executor if a driver waits only to leave room for one', () => {
    const scene = new Scene();
    scene.worker('a', { cores: 1 });
    const id = scene.submit({ executor: EXECUTOR });
    expect(scene.driverState(id)).toBe('SUBMITTED');
    expect([lacking(scene).cores, spare(scene)]).toEqual([1, []]);
  });

  it('is told by label and device, while unsuitable workers are spare', () => {
    const scene = new Scene();
    scene.worker('plain');
    const custom = [{ name: 'gpu', amount: 2 }];
    scene.application({ cores: 1, maxCores: 2, custom, require: ['zone=a', 'gpu'] });
    scene.application({ cores: 8 });
    const labelled = { cores: 2, memoryMib: 2048, processes: 2, devices: { gpu: 4 } };
    expect(lacking(scene)).toMatchObject({ cores: 10, devices: { gpu: 4 } });
    expect([lacking(scene).byLabel, spare(scene)]).toEqual([{ 'gpu,zone=a': labelled }, ['plain']]);
  });

  it('is nothing for a pause after a crash, or for a driver that is away', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const crashing = scene.application({ cores: 1, maxCores: 1 });
    for (let count = 0; crashing.placement.length > 0 && count < 3; count++) worker.exit(1);
    expect([crashing.placement, lacking(scene).cores, spare(scene)]).toEqual([[], 0, []]);
    scene.application({ cores: 64 }).disconnect();
    expect(lacking(scene).cores).toBe(0);
  });

  it('is what plentiful workers are then granted', () => {
    const application = fc.record({
      cores: fc.integer({ min: 1, max: 3 }),
      maxCores: fc.integer({ min: 6, max: 12 }),
      initialExecutors: fc.option(fc.integer({ min: 2, max: 5 }), { nil: undefined }),
      minExecutors: fc.constantFrom(0, 2),
    });
    fc.assert(
      fc.property(fc.array(application, { maxLength: 5 }), (applications) => {
        const scene = new Scene();
        for (const each of applications) scene.application(each);
        const { cores } = lacking(scene);
        scene.worker('huge', { cores: 100, memoryMib: 100 * 1024 });
        expect([scene.core.totals().coresUsed, lacking(scene).cores]).toEqual([cores, 0]);
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});

describe('a spare worker', () => {
  it('runs nothing, is connected and is not draining, but may be cordoned', () => {
    const scene = new Scene();
    scene.worker('busy');
    scene.submit();
    scene.worker('away').disconnect();
    scene.worker('draining');
    scene.worker('cordoned');
    scene.drain('draining');
    scene.cordon('cordoned');
    expect(scene.core.capacity().spare).toMatchObject([{ id: 'cordoned', cordoned: true }]);
  });

  function withEndedExecutor(description: object, hasShuffleService = true) {
    const scene = new Scene();
    const worker = scene.worker('a', { hasShuffleService, installations: [SPARK] });
    const application = scene.application({ initialExecutors: 1, ...description });
    const beat = (applicationIds: string[]) =>
      worker.say({
        $case: 'heartbeat',
        value: { usage: [], hasShuffleService: false, keptOutput: { applicationIds } },
      });
    // From before the executor's end, so it says nothing of what that left.
    beat([]);
    application.target(0);
    application.kill(0);
    return { scene, application, beat };
  }

  it.each([{ needsShuffleService: true }, { spark: SPARK }])(
    'keeps no map output of an active application with %j, even while its service restarts',
    (description) => {
      const { scene, application, beat } = withEndedExecutor(description);
      expect(spare(scene)).toEqual([]);
      beat([]);
      expect(spare(scene)).toEqual(['a']);
      beat([application.id]);
      expect(spare(scene)).toEqual([]);
      application.finish();
      expect(spare(scene)).toEqual(['a']);
    },
  );

  it('may have files that nothing serves', () => {
    expect(spare(withEndedExecutor({}).scene)).toEqual(['a']);
    expect(spare(withEndedExecutor({ spark: SPARK }, false).scene)).toEqual(['a']);
  });

  it("does not hold the shuffle service of a neighbour's executors", () => {
    const scene = new Scene();
    scene.worker('a', { host: 'node', hasShuffleService: true });
    const application = scene.application({ maxCores: 1, needsShuffleService: true });
    const embeddedShuffleService = { applicationIds: [application.id] };
    scene.worker('b', { host: 'node', port: 1, hasShuffleService: true, embeddedShuffleService });
    scene.advance(16_000);
    expect(spare(scene)).toEqual([]);
    application.finish();
    expect(spare(scene)).toEqual(['a', 'b']);
  });
});
