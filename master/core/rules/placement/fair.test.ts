import { describe, expect, it } from 'vitest';
import { ChildState } from '../../../../proto/gen/hearth/v1/child.js';
import { Scene } from '../../testing/scene.js';

const FAIR = { 'spark.hearth.deploy.policy': 'FAIR' };
const PREEMPTING = {
  ...FAIR,
  'spark.hearth.deploy.preemption.enabled': true,
  'spark.hearth.deploy.preemption.gracePeriod': '5s',
};

describe('sharing cores', () => {
  it.each([
    ['FIFO gives all to the first', {}, [{}, {}], [12, 0]],
    ['FAIR splits evenly', FAIR, [{}, {}, {}], [4, 4, 4]],
    ['FAIR follows weights', FAIR, [{ weight: 3, cores: 1 }, { cores: 1 }], [9, 3]],
    ['FAIR passes on what a cap leaves', FAIR, [{ maxCores: 2 }, {}, {}], [2, 5, 5]],
    ['FAIR passes on what does not fit', FAIR, [{ memoryMib: 99_999 }, {}, {}], [0, 6, 6]],
    ['FAIR hands out a remainder', FAIR, [{ cores: 5 }, { cores: 5 }, { cores: 5 }], [5, 5, 0]],
    [
      "one cap covers all of a user's applications",
      {
        ...FAIR,
        'spark.hearth.deploy.maxCoresPerUser': 4,
        'spark.hearth.deploy.user.bob.maxCores': 7,
      },
      [{}, {}, { user: 'bob' }],
      [2, 2, 7],
    ],
  ])('%s', (_, settings, descriptions, cores) => {
    const scene = new Scene(settings);
    const applications = descriptions.map((description) => scene.application(description));
    scene.worker('a', { cores: 12, memoryMib: 65_536 });
    expect(applications.map((application) => application.info.cores)).toEqual(cores);
  });

  it('without preemption, gives a newcomer the cores that come free', () => {
    const scene = new Scene(FAIR);
    scene.worker('a');
    const [first, second] = [scene.application({ cores: 1 }), scene.application({ cores: 1 })];
    scene.advance(120_000);
    expect(second.info.cores).toBe(0);
    for (const id of [0, 1, 2]) first.kill(id);
    expect([first.info.cores, second.info.cores]).toEqual([2, 2]);
  });
});

describe('preemption', () => {
  it.each([1, 0])(
    'evens out executors of %i cores after the grace period, and then rests',
    (cores) => {
      const scene = new Scene(PREEMPTING);
      scene.worker('a');
      const [first, second] = [scene.application({ cores }), scene.application({ cores })];
      scene.advance(5999);
      expect(second.info.cores).toBe(0);
      scene.advance(1);
      expect([first.info.cores, second.info.cores]).toEqual([2, 2]);
      expect(first.detail.executors.some(({ message }) => message.includes(second.id))).toBe(true);
      const { executorsPreempted } = scene.core.counters;
      scene.advance(60_000);
      expect(scene.core.counters).toMatchObject({ executorsPreempted, executorsFailed: 0 });
    },
  );

  it('keeps room that comes free piece by piece for the claimant', () => {
    const scene = new Scene(PREEMPTING);
    const worker = scene.worker('a');
    worker.slowToKill = true;
    const [first, second] = [scene.application({ cores: 1 }), scene.application({ cores: 2 })];
    scene.advance(20_000);
    expect(worker.received('kill').map((id) => id.executorId)).toEqual([3, 2]);
    for (const id of [3, 2]) worker.report(`${first.id}/${id}`, { state: ChildState.KILLED });
    expect([first.info.cores, second.placement]).toEqual([2, ['a:2']]);
  });

  it('ends nothing for an application that would not fit anyway', () => {
    const scene = new Scene(PREEMPTING);
    scene.worker('a');
    scene.application({ cores: 1 });
    scene.application({ memoryMib: 99_999 });
    scene.advance(60_000);
    expect(scene.core.counters.executorsPreempted).toBe(0);
  });
});
