import { describe, expect, it } from 'vitest';
import { ChildState } from '../../../../proto/gen/hearth/v1/child.js';
import { Scene } from '../../testing/scene.js';

function threeWorkers(settings = {}) {
  const scene = new Scene(settings);
  scene.worker('a', { cores: 4, memoryMib: 8192 });
  scene.worker('b', { cores: 2, memoryMib: 9000 });
  scene.worker('c', { cores: 4, memoryMib: 4096 });
  return scene;
}

const gpus = (...addresses: string[]) => ({ custom: [{ name: 'gpu', addresses }] });
const spark = (version: string, fingerprint: string, isDefault = false) => ({
  version,
  fingerprint,
  isDefault,
  scalaVersion: '2.13',
});

describe("Spark's placement rule", () => {
  it.each([
    ['takes every core by default', {}, {}, ['c:4', 'a:4', 'b:2']],
    ['spreads a cap core by core', {}, { maxCores: 7 }, ['c:3', 'a:2', 'b:2']],
    ['packs', { 'spark.deploy.spreadOutApps': false }, { maxCores: 7 }, ['c:4', 'a:3']],
    ['packs under the former name', { 'spark.deploy.spreadOut': false }, { maxCores: 3 }, ['c:3']],
    ['never grants a remainder', {}, { cores: 3, maxCores: 5 }, ['c:3']],
    ['stops at memory', {}, { cores: 1, memoryMib: 4096 }, ['c:1', 'a:1', 'a:1', 'b:1', 'b:1']],
    ['passes over a worker 1 MiB short', {}, { memoryMib: 8193 }, ['b:2']],
    ['applies defaultCores', { 'spark.deploy.defaultCores': 2 }, {}, ['c:1', 'a:1']],
    [
      'lets a cap beat defaultCores',
      { 'spark.deploy.defaultCores': 1 },
      { maxCores: 2 },
      ['c:1', 'a:1'],
    ],
    ['stops at the target, and still grows those', {}, { initialExecutors: 1 }, ['c:4']],
    ['places nothing at a target of 0', {}, { initialExecutors: 0 }, []],
  ])('%s', (_, settings, application, expected) => {
    expect(threeWorkers(settings).application(application).placement).toEqual(expected);
  });

  it.each([
    ['CORES_FREE_DESC', 'cab'],
    ['cores_free_asc', 'bac'],
    ['MEMORY_FREE_DESC', 'bac'],
    ['MEMORY_FREE_ASC', 'cab'],
    ['WORKER_ID', 'abc'],
  ])('orders workers by %s', (policy, order) => {
    const scene = threeWorkers({ 'spark.deploy.workerSelectionPolicy': policy });
    expect(scene.application({ maxCores: 3 }).placement).toEqual([...order].map((id) => `${id}:1`));
  });

  it('serves in order of registration, and lets a smaller application overtake', () => {
    const scene = new Scene();
    scene.worker('a');
    const first = scene.application({ maxCores: 3 });
    const large = scene.application({ cores: 3 });
    const small = scene.application({ cores: 1, maxCores: 1 });
    expect([first.state, large.state, small.state]).toEqual(['RUNNING', 'WAITING', 'RUNNING']);
    first.finish();
    expect([first.state, large.placement]).toEqual(['FINISHED', ['a:3']]);
  });

  it('kills nothing for a lower target, and replaces a killed executor under the old one', () => {
    const application = threeWorkers().application({ cores: 2, initialExecutors: 3 });
    application.kill(0);
    expect(application.executorStates).toEqual(['KILLED', 'RUNNING', 'RUNNING', 'RUNNING']);
    application.target(1);
    expect(application.placement).toHaveLength(3);
  });

  it('gives a device again only when its holder has ended', () => {
    const scene = new Scene();
    const worker = scene.worker('a', gpus('0', '1', '2'));
    worker.slowToKill = true;
    const application = scene.application({ cores: 1, custom: [{ name: 'gpu', amount: 2 }] });
    application.kill(0);
    expect(worker.received('launch')).toHaveLength(1);
    worker.report(`${application.id}/0`, { state: ChildState.KILLED });
    const devices = worker.received('launch').map((spec) => spec.resources.custom[0].addresses);
    expect(devices).toEqual([
      ['0', '1'],
      ['0', '1'],
    ]);
  });

  it('serves resource profiles by rising id, with sizes that fall back to the default', () => {
    const scene = new Scene();
    const application = scene.application({ cores: 2, memoryMib: 700, initialExecutors: 0 });
    application.target(5, 7, { cores: 1, memoryMib: 0, custom: [] });
    application.target(1, 3, { cores: 0, memoryMib: 900, custom: [] });
    const launches = scene.worker('a').received('launch');
    expect(
      launches.map(({ profileId, resources }) => [profileId, resources.cores, resources.memoryMib]),
    ).toEqual([
      [3, 2, 900],
      [7, 1, 700],
      [7, 1, 700],
    ]);
  });

  it('goes on in a further pass when one is not enough', () => {
    const scene = new Scene();
    scene.worker('a', { cores: 5100, memoryMib: 5100 });
    expect(scene.application({ cores: 1, memoryMib: 1 }).info.executors).toBe(5100);
  });
});

describe('choosing a Spark', () => {
  it('keeps an application on the release that it began with', () => {
    const scene = new Scene();
    scene.worker('a', { installations: [spark('3.5.9', 'x', true), spark('3.5.10', 'x')] });
    const application = scene.application({ spark: { fingerprint: 'x' } });
    scene.worker('b', { installations: [spark('3.5.10', 'x', true)] });
    const third = scene.worker('c', { installations: [spark('3.5.9', 'x')] });
    expect(application.placement).toEqual(['a:4', 'c:4']);
    expect(third.received('launch')[0].sparkVersion).toBe('3.5.9');
  });

  it.each([
    ['3.5', '3.5.10'],
    ['3.5.1', '3.5.1'],
    ['4', '4.3.0'],
  ])('reads version %s as %s', (version, release) => {
    const scene = new Scene();
    const installations = [spark('3.5.1', 'x'), spark('3.5.10', 'x'), spark('4.3.0', 'y')];
    const worker = scene.worker('a', { installations });
    scene.application({ spark: { version } });
    expect(worker.received('launch')[0].sparkVersion).toBe(release);
  });

  it.each([
    ['z', /has Spark 3\.5\.1 .*3\.5\.10.*spark\.hearth\.sparkHomes/],
    ['x', /3\.5\.10 or 3\.5\.1\. .*spark\.executorEnv\.HEARTH_SPARK_VERSION/],
  ])('waits for workers, then refuses the fingerprint %s', (fingerprint, message) => {
    const scene = new Scene();
    const application = scene.application({ spark: { fingerprint } });
    scene.advance(60_000);
    scene.worker('a', { installations: [spark('3.5.1', 'x'), spark('3.5.10', 'x')] });
    scene.advance(3999);
    expect(application.state).toBe('WAITING');
    scene.advance(1);
    expect(application.state).toBe('FAILED');
    expect(application.received('removed')[0].message).toMatch(message);
  });

  it.each(['application', 'submit'] as const)(
    'after %s, turns to another release when the chosen one goes away',
    (start) => {
      const scene = new Scene();
      const small = scene.worker('a', { memoryMib: 1, installations: [spark('3.5.1', 'x', true)] });
      const large = scene.worker('b', { installations: [spark('4.3.0', 'y')] });
      scene[start]({ spark: {} });
      expect(large.received('launch')).toEqual([]);
      small.say({ $case: 'leave', value: {} });
      expect(large.received('launch')).toMatchObject([{ sparkVersion: '4.3.0' }]);
    },
  );

  it('waits five minutes for the worker with its release to come back', () => {
    const scene = new Scene();
    const workerWith = (id: string, version: string) =>
      scene.worker(id, { installations: [spark(version, version.replaceAll('.', ''))] });
    workerWith('a', '4.3.0');
    for (const worker of [workerWith('b', '3.5.1'), workerWith('c', '3.3.4')])
      worker.say({ $case: 'leave', value: {} });
    const [lucky, unlucky] = ['351', '334'].map((fingerprint) =>
      scene.application({ spark: { fingerprint } }),
    );
    scene.advance(290_000);
    expect([lucky.state, unlucky.state]).toEqual(['WAITING', 'WAITING']);
    workerWith('d', '3.5.1');
    scene.advance(20_000);
    expect([lucky.state, unlucky.state]).toEqual(['RUNNING', 'FAILED']);
  });

  it('spares an application that has had executors when its release goes away', () => {
    const scene = new Scene();
    const only = scene.worker('a', { installations: [spark('3.5.1', 'x')] });
    scene.worker('b', { installations: [spark('4.3.0', 'y')] });
    const application = scene.application({ spark: { fingerprint: 'x' } });
    only.say({ $case: 'leave', value: {} });
    scene.advance(30_000);
    expect([application.state, application.info.reason?.code]).toEqual([
      'RUNNING',
      'spark-missing',
    ]);
  });
});

describe('placing drivers', () => {
  const workersOf = (scene: Scene) => scene.core.drivers().map((driver) => driver.workerId);

  it.each([
    [true, ['a', 'b', 'c', 'a']],
    [false, ['a', 'a', 'a', 'a']],
  ])('with spreadOutDrivers=%s', (spread, expected) => {
    const scene = new Scene({ 'spark.deploy.spreadOutDrivers': spread });
    for (let count = 0; count < 4; count++) scene.submit();
    scene.together(() => ['c', 'a', 'b'].forEach((id) => scene.worker(id)));
    expect(workersOf(scene)).toEqual(expected);
  });

  it('queues those past maxDrivers', () => {
    const scene = new Scene({ 'spark.deploy.maxDrivers': 2 });
    const worker = scene.worker('a');
    const ids = [scene.submit(), scene.submit(), scene.submit()];
    scene.advance(1000);
    expect(scene.core.driver(ids[2]!)!.reason!.summary).toContain('spark.deploy.maxDrivers');
    worker.exit(0);
    expect(ids.map((id) => scene.driverState(id))).toEqual(['FINISHED', 'RUNNING', 'RUNNING']);
  });

  it('never lets drivers take the last room for an executor', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const executor = { cores: 2, memoryMib: 1024 };
    const ids = [
      scene.submit({ executor }),
      scene.submit({ executor }),
      scene.submit({ executor }),
      scene.submit(),
    ];
    scene.advance(1000);
    expect(workersOf(scene)).toEqual(['a', 'a', '', '']);
    expect(scene.core.driver(ids[2]!)!.reason!.code).toBe('room-kept-for-executors');
    worker.exit(0);
    expect(workersOf(scene)).toEqual(['a', 'a', 'a', '']);
  });

  it('puts a driver elsewhere than on the only worker that its executor fits', () => {
    const scene = new Scene();
    scene.worker('a', { memoryMib: 8192 });
    scene.worker('b', { memoryMib: 1024 });
    scene.submit({ executor: { memoryMib: 8192 } });
    expect(workersOf(scene)).toEqual(['b']);
  });

  it("leaves room for an executor under the user's cap too", () => {
    const scene = new Scene({ 'spark.hearth.deploy.maxCoresPerUser': 2 });
    scene.worker('a');
    for (const user of ['ann', 'ann', 'bob']) scene.submit({ user, executor: { memoryMib: 1 } });
    expect(workersOf(scene)).toEqual(['a', '', 'a']);
  });
});
