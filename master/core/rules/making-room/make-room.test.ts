import { describe, expect, it } from 'vitest';
import { ChildState } from '../../../../proto/gen/hearth/v1/child.js';
import { queueSettings, Scene } from '../../testing/scene.js';

function preempting(queues: Parameters<typeof queueSettings>[0], policy = 'FIFO') {
  return new Scene({
    ...queueSettings(queues),
    'spark.hearth.deploy.policy': policy,
    'spark.hearth.deploy.preemption.enabled': true,
    'spark.hearth.deploy.preemption.gracePeriod': '5s',
  });
}

/** The cores of each once preemption has come to rest. */
function settled(scene: Scene, ...applications: { info: { cores: number } }[]) {
  scene.advance(30_000);
  const { executorsPreempted } = scene.core.counters;
  scene.advance(60_000);
  expect(scene.core.counters.executorsPreempted).toBe(executorsPreempted);
  return applications.map(({ info }) => info.cores);
}

describe.each(['FIFO', 'FAIR'])('under %s', (policy) => {
  it('a guarantee is lent, and taken back after the grace period with a word to the driver', () => {
    const scene = preempting({ etl: { guaranteedCores: 3 } }, policy);
    const worker = scene.worker('w');
    worker.slowToKill = true;
    const borrower = scene.application({ cores: 1 });
    const owner = scene.application({ queue: 'etl', cores: 1 });
    scene.advance(4000);
    expect(owner.info.reason!.summary).toMatch(
      /queue default.*etl holds 0 cores of the 3 cores.*gracePeriod/,
    );
    expect(borrower.info.cores).toBe(4);
    scene.advance(20_000);
    expect(borrower.received('executorDismissed').map(({ executorId }) => executorId)).toEqual([
      3, 2, 1,
    ]);
    for (const id of [1, 2, 3]) worker.report(`${borrower.id}/${id}`, { state: ChildState.KILLED });
    expect(settled(scene, borrower, owner)).toEqual([1, 3]);
  });

  it('executors of no fixed size are traded for smaller ones', () => {
    const scene = preempting({ a: { guaranteedCores: 2 }, b: { guaranteedCores: 6 } }, policy);
    scene.worker('w', { cores: 8 });
    const all = [scene.application({ queue: 'a' }), scene.application({ queue: 'b' })];
    expect(settled(scene, ...all)).toEqual([2, 6]);
    expect(all[1]!.placement).toEqual(['w:6']);
  });

  it('two that each need all the memory do not take turns for ever', () => {
    const scene = preempting({ a: { guaranteedCores: 2 }, b: { guaranteedCores: 2 } }, policy);
    scene.worker('w');
    const all = ['a', 'b'].map((queue) => scene.application({ queue, memoryMib: 8192 }));
    expect(settled(scene, ...all)).toEqual([4, 0]);
  });

  it('the room goes to the claimant, though the loser is then further below its own guarantee', () => {
    const scene = preempting({ a: { guaranteedCores: 3 }, b: { guaranteedCores: 5 } }, policy);
    scene.worker('w', { cores: 8 });
    const b = scene.application({ queue: 'b', cores: 1, initialExecutors: 4 });
    const a = scene.application({ queue: 'a', cores: 2 });
    b.target(5);
    expect(settled(scene, a, b)).toEqual([2, 5]);
  });

  it("a sibling gives way under their parent's cap, though workers are free", () => {
    const scene = preempting(
      { p: { maxCores: 4 }, 'p.a': { guaranteedCores: 3 }, 'p.b': { weight: 1 } },
      policy,
    );
    scene.worker('w', { cores: 16 });
    const all = ['p.b', 'p.a'].map((queue) => scene.application({ queue, cores: 1 }));
    expect(settled(scene, ...all)).toEqual([1, 3]);
  });
});

it('takes back a guarantee of memory, and room for a driver', () => {
  const scene = preempting({ etl: { guaranteedMemory: '5g' } });
  scene.worker('w', { cores: 16 });
  const borrower = scene.application({ cores: 1 });
  const driverId = scene.submit({ queue: 'etl' });
  expect(settled(scene, borrower)).toEqual([7]);
  expect(
    settled(scene, borrower, scene.application({ driverId, cores: 1, memoryMib: 2048 })),
  ).toEqual([3, 2]);
});

it('takes nothing while preemption is off, nor from a queue within its guarantee', () => {
  const off = new Scene(queueSettings({ etl: { guaranteedCores: 3 } }));
  for (const scene of [
    off,
    preempting({ etl: { guaranteedCores: 3 }, default: { guaranteedCores: 4 } }),
  ]) {
    scene.worker('w');
    expect(
      settled(scene, scene.application({ cores: 1 }), scene.application({ queue: 'etl' })),
    ).toEqual([4, 0]);
  }
});

it('ends executors for a gang only if all of it then fits', () => {
  const scene = preempting({ etl: { guaranteedCores: 5 } });
  scene.worker('w1', { cores: 2 });
  scene.worker('w2', { cores: 2 });
  const borrower = scene.application({ cores: 1 });
  const gang = (size: number) =>
    scene.application({ queue: 'etl', cores: 1, minExecutors: size, maxCores: size });
  expect(settled(scene, borrower, gang(5))).toEqual([4, 0]);
  expect(settled(scene, borrower, gang(3))).toEqual([1, 3]);
});

it('breaks up a gang last, and then whole', () => {
  const scene = preempting({ etl: { guaranteedCores: 4 } });
  scene.worker('w');
  const loose = scene.application({ cores: 1, maxCores: 1 });
  const gang = scene.application({ cores: 1, minExecutors: 3 });
  const owner = scene.application({ queue: 'etl', cores: 1, initialExecutors: 1 });
  expect(settled(scene, loose, gang, owner)).toEqual([0, 3, 1]);
  owner.target(2);
  expect(settled(scene, loose, gang, owner)).toEqual([1, 0, 2]);
});

it.each([
  ['FIFO', [12, 0, 0]],
  ['FAIR', [2, 2, 8]],
])('beyond the guarantees, %s comes to %j', (policy, expected) => {
  const scene = preempting({ a: { weight: 1 }, b: { weight: 2 } }, policy);
  scene.worker('w', { cores: 12 });
  const all = ['a', 'a', 'b'].map((queue) => scene.application({ queue, cores: 1, memoryMib: 1 }));
  expect(settled(scene, ...all)).toEqual(expected);
});

it('looks elsewhere if a victim does not end', () => {
  const scene = preempting({ etl: { guaranteedCores: 1 } });
  scene.worker('w1', { cores: 1 });
  const borrower = scene.application({ cores: 1 });
  scene.worker('w2', { cores: 1 }).slowToKill = true;
  const owner = scene.application({ queue: 'etl', cores: 1 });
  scene.advance(30_000);
  expect([borrower.info.cores, owner.info.cores]).toEqual([1, 0]);
  scene.advance(60_000);
  expect(owner.placement).toEqual(['w1:1']);
});

it('takes from the lowest priority first, also among the executors of one worker', () => {
  const scene = preempting({ etl: { guaranteedCores: 1 } });
  scene.worker('w', { cores: 2 });
  const all = [0, 5].map((priority) => scene.application({ cores: 1, maxCores: 1, priority }));
  expect(settled(scene, ...all, scene.application({ queue: 'etl', cores: 1 }))).toEqual([0, 1, 1]);
});

it('spares a small executor if a large one has to end anyway', () => {
  const scene = preempting({ etl: { guaranteedCores: 4 } });
  scene.worker('w', { cores: 5 });
  const all = [4, 1].map((cores) => scene.application({ cores, maxCores: cores }));
  expect(settled(scene, ...all, scene.application({ queue: 'etl', cores: 4 }))).toEqual([0, 1, 4]);
  expect(scene.core.counters.executorsPreempted).toBe(1);
});

it('takes no further cores for a guarantee of memory alone', () => {
  const scene = preempting({ etl: { guaranteedMemory: '1g' } });
  scene.worker('w');
  const borrower = scene.application({ cores: 1 });
  expect(settled(scene, borrower, scene.application({ queue: 'etl' }))).toEqual([3, 1]);
});

it('takes a guarantee back from a gang of no fixed size that has a smaller one of its own', () => {
  const scene = preempting({ a: { guaranteedCores: 2 }, b: { guaranteedCores: 4 } });
  for (const id of ['w1', 'w2']) scene.worker(id);
  const gang = scene.application({ queue: 'a', minExecutors: 2 });
  const owner = scene.application({ queue: 'b', cores: 1, maxCores: 3 });
  expect(settled(scene, gang, owner)[1]).toBe(3);
});
