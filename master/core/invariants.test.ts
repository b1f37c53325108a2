import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import type { FakeApplication } from './testing/fake-application.js';
import { Scene } from './testing/scene.js';

const USER_CAP = 9;

const settings = fc.record({
  'spark.deploy.spreadOutApps': fc.boolean(),
  'spark.deploy.workerSelectionPolicy': fc.constantFrom('CORES_FREE_DESC', 'MEMORY_FREE_ASC'),
  'spark.deploy.retainedApplications': fc.constantFrom(0, 200),
  'spark.deploy.maxDrivers': fc.constant(2),
  'spark.hearth.deploy.policy': fc.constantFrom('FIFO', 'FAIR'),
  'spark.hearth.deploy.preemption.enabled': fc.boolean(),
  'spark.hearth.deploy.preemption.gracePeriod': fc.constant(1),
  'spark.hearth.deploy.maxCoresPerUser': fc.constant(USER_CAP),
});

type Step = (scene: Scene, applications: FakeApplication[], x: number, y: number) => void;

const pick = <T>(items: T[], at: number): T | undefined => items[at % items.length];

const STEPS: Record<string, Step> = {
  worker(scene, _, x, y) {
    const custom = [{ name: 'gpu', addresses: ['0', '1', '2'].slice(y % 4) }];
    const size = {
      cores: 1 + (x % 6),
      memoryMib: 1024 * (1 + (y % 5)),
      custom,
      hasLimits: x % 5 < 2,
    };
    scene.worker(`w${scene.workers.length}`, size).slowToKill = x % 2 === 0;
  },
  application(scene, applications, x, y) {
    const custom = [{ name: 'gpu', amount: x % 5 === 0 ? 1 : 0 }];
    const maxCores = y % 2 ? 1 + (y % 7) : undefined;
    const size = { cores: x % 3, memoryMib: 512 * (1 + (y % 3)), custom, maxCores };
    applications.push(scene.application({ ...size, user: `u${x % 2}`, weight: 1 + (y % 2) }));
  },
  driver: (scene, _, x, y) =>
    scene.submit({ user: `u${x % 2}`, supervise: y % 2 === 0, executor: { memoryMib: 512 } }),
  target: (_, applications, x, y) => pick(applications, x)?.target(y % 5),
  kill: (_, applications, x, y) => pick(applications, x)?.kill(y % 4),
  finish: (_, applications, x) => pick(applications, x)?.finish(),
  exit(scene, _, x, y) {
    const worker = pick(scene.workers, x);
    if (worker?.children.size) worker.exit(y % 2);
  },
  drain(scene, _, x, y) {
    const listed = pick(scene.core.workers(), x);
    if (listed && listed.state !== WorkerState.DEAD)
      scene.drain(listed.description!.id, { undo: y % 2 === 0 });
  },
  disconnect: (scene, applications, x) =>
    pick([...scene.workers, ...applications], x)?.disconnect(),
  reconnect: (scene, applications, x) => pick([...scene.workers, ...applications], x)?.register(),
  wait: (scene, _, x) => scene.advance(x % 3 ? 1500 : 65_000),
  restart: (scene) => scene.restart(),
};

function expectWithinLimits(scene: Scene) {
  for (const { children, options } of scene.workers) {
    const held = [...children.values()].map((child) => child.resources!);
    const devices = held.flatMap((each) => each.custom.flatMap((kind) => kind.addresses));
    expect(held.reduce((sum, each) => sum + each.cores, 0)).toBeLessThanOrEqual(options.cores);
    expect(held.reduce((sum, each) => sum + each.memoryMib, 0)).toBeLessThanOrEqual(
      options.memoryMib,
    );
    for (const each of held) expect(each.extraMemory !== undefined).toBe(options.hasLimits);
    expect(new Set(devices).size).toBe(devices.length);
  }
  const applications = scene.core.applications();
  const placed = scene.core.drivers().filter((driver) => driver.workerId && !driver.endedAtMs);
  expect(placed.length).toBeLessThanOrEqual(2);
  for (const { cores, maxCores = Infinity } of applications)
    expect(cores).toBeLessThanOrEqual(maxCores);
  for (const user of ['u0', 'u1']) expect(coresOf(scene, user)).toBeLessThanOrEqual(USER_CAP);
}

function coresOf({ core }: Scene, user: string) {
  const drivers = core.drivers().filter((driver) => driver.workerId && !driver.endedAtMs);
  return [...core.applications(), ...drivers.map((driver) => ({ ...driver, cores: 1 }))]
    .filter((each) => each.user === user)
    .reduce((sum, each) => sum + each.cores, 0);
}

/** Placement takes short cuts; none may leave an application waiting beside room that it could use. */
function expectNoRoomWasted(scene: Scene) {
  for (const application of scene.core.applications().filter((each) => !each.endedAtMs)) {
    const {
      cores,
      executors,
      maxCores = Infinity,
      targetExecutors = Infinity,
      executor,
      user,
    } = application;
    const step = executor!.cores || 1;
    const wants =
      executors < targetExecutors &&
      cores + step <= maxCores &&
      coresOf(scene, user) + step <= USER_CAP;
    const roomy = scene.core
      .workers()
      .filter(
        ({ description, used, state }) =>
          state === WorkerState.ALIVE &&
          description!.capacity!.cores - used!.cores >= step &&
          description!.capacity!.memoryMib - used!.memoryMib >=
            executor!.memoryMib + (description!.capacity!.hasLimits ? 384 : 0) &&
          description!.capacity!.custom[0]!.addresses.length - used!.custom[0]!.addresses.length >=
            executor!.custom[0]!.amount,
      );
    if (wants && executor!.cores > 0) expect(roomy).toEqual([]);
  }
}

describe('any history', () => {
  it('oversubscribes no worker, exceeds no cap, wastes no room and leaks nothing', () => {
    const step = fc.tuple(
      fc.constantFrom('worker', 'application', ...Object.keys(STEPS)),
      fc.nat(999),
      fc.nat(999),
    );
    const property = fc.property(
      settings,
      fc.array(step, { minLength: 20, maxLength: 60 }),
      (chosen, steps) => {
        const scene = new Scene(chosen);
        const applications: FakeApplication[] = [];
        for (const [name, x, y] of steps) {
          STEPS[name]!(scene, applications, x, y);
          expectWithinLimits(scene);
        }
        for (const worker of scene.workers) worker.slowToKill = false;
        for (const peer of [...scene.workers, ...applications]) peer.register();
        scene.advance(30_000);
        expectWithinLimits(scene);
        expectNoRoomWasted(scene);

        for (const application of applications) application.finish();
        for (const { id } of scene.core.drivers()) scene.request({ kind: 'kill', id });
        scene.request({ kind: 'clear-finished' });
        expect(scene.core.totals()).toMatchObject({ coresUsed: 0, memoryUsedMib: 0, executors: 0 });
        expect(scene.workers.flatMap((worker) => [...worker.children.keys()])).toEqual([]);
        expect([...scene.store.keys()].filter((key) => !/cluster|worker/.test(key))).toEqual([]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 120 });
  });
});
