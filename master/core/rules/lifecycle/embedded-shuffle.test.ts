import { describe, expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

/** Two applications on one worker, of which the first uses the shuffle service inside it. */
function sharedWorker(settings = {}) {
  const scene = new Scene(settings);
  const worker = scene.worker('a');
  const [user, other] = [1, 2].map(() => scene.application({ maxCores: 1 }));
  worker.options.embeddedShuffleService = { applicationIds: [user!.id] };
  scene.advance(15_000);
  return { scene, worker, user: user!, other: other! };
}

describe('a worker with a shuffle service inside it', () => {
  it('is lost to the applications that use the service once their fetches give up', () => {
    const { scene, worker, user, other } = sharedWorker();
    worker.disconnect();
    scene.advance(14_999);
    expect(user.executorStates).toEqual(['RUNNING']);
    scene.advance(1);
    expect(user.executorStates).toEqual(['LOST']);
    expect(user.received('workerRemoved')).toMatchObject([{ host: 'a' }]);
    expect([other.executorStates, other.received('workerRemoved')]).toEqual([['RUNNING'], []]);

    scene.restart();
    for (const peer of [user, other, worker]) peer.register();
    expect([...worker.children.keys()]).toEqual([`${other.id}/0`, `${user.id}/1`]);
  });

  it('costs nothing by restarting, however often', () => {
    const { scene, worker, user } = sharedWorker();
    for (const upMs of [0, 500, 20_000]) {
      worker.disconnect();
      scene.advance(14_000);
      worker.register();
      scene.advance(upMs);
    }
    expect([user.executorStates, user.received('workerRemoved')]).toEqual([['RUNNING'], []]);
  });

  it('costs nothing yet if another worker of its host takes the service over', () => {
    const { scene, worker, user } = sharedWorker();
    const { embeddedShuffleService } = worker.options;
    scene.worker('b', { host: 'a', port: 7001, embeddedShuffleService });
    scene.advance(1000);
    worker.disconnect();
    scene.advance(30_000);
    expect([user.executorStates, user.received('workerRemoved')]).toEqual([['RUNNING'], []]);
  });

  it('has its whole timeout if it is only silent, as its service may still answer', () => {
    const { scene, worker, user } = sharedWorker();
    worker.silent = true;
    scene.advance(60_000);
    expect(user.executorStates).toEqual(['RUNNING']);
  });

  it.each([
    [10, 50_000],
    [0, 5000],
  ])('has, with %i retries, %i ms to return', (retries, waitMs) => {
    const { scene, worker, user } = sharedWorker({ 'spark.shuffle.io.maxRetries': retries });
    worker.disconnect();
    scene.advance(waitMs - 1);
    expect(user.executorStates).toEqual(['RUNNING']);
    scene.advance(1);
    expect(user.executorStates).toEqual(['LOST']);
  });
});
