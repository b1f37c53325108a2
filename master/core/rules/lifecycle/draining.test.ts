import { describe, expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

function busy(description = {}) {
  const scene = new Scene();
  const installations = [{ version: '4.3.0' }];
  const worker = scene.worker('a', { host: 'Node-1', hasShuffleService: true, installations });
  const application = scene.application({ maxCores: 4, ...description });
  return { scene, worker, application };
}

describe('draining', () => {
  it('tells the worker and the driver, and replaces the executor elsewhere', () => {
    const { scene, worker, application } = busy();
    expect(scene.drain('node-1', { deadlineInMs: 5000 })).toEqual(['a']);
    scene.worker('b');
    expect(worker.received('drain')).toEqual([{ deadlineInMs: 5000, undo: false }]);
    expect(application.executorStates).toEqual(['DECOMMISSIONED', 'RUNNING']);
    expect(scene.workerStates()).toEqual(['a DECOMMISSIONED', 'b ALIVE']);
    expect(() => scene.drain('c')).toThrow('No live worker');
  });

  it("begins on the worker's own signal too", () => {
    const { scene, worker } = busy({ maxCores: 1 });
    worker.say({ $case: 'drain', value: { undo: false } });
    expect(scene.application().placement).toEqual([]);
  });

  it.each([
    [{ runningTasks: 1 }, false, 1],
    [{ hasShuffleOutput: true }, false, 1],
    [{ hasShuffleOutput: true }, true, 0],
    [{ hasCachedData: true }, false, 0],
  ])('of an executor with %j and a service=%s leaves %i', (activity, needsShuffleService, left) => {
    const { scene, worker, application } = busy({ needsShuffleService });
    application.demand(0, [{ executorId: 0, ...activity }]);
    scene.drain('a');
    expect(worker.children.size).toBe(left);
    application.demand(0, [{ executorId: 0 }]);
    expect(worker.children.size).toBe(0);
  });

  it('leaves a Spark executor, of whose work it knows nothing, to end by itself at no charge', () => {
    const { scene, worker, application } = busy({ spark: {} });
    scene.drain('a');
    scene.advance(600_000);
    expect(application.executorStates).toEqual(['DECOMMISSIONED']);
    worker.exit(1);
    expect([application.executorStates, scene.core.counters.executorsFailed]).toEqual([
      ['EXITED'],
      0,
    ]);
  });

  it.each([
    [{}, ['RUNNING']],
    [{ spark: {} }, ['KILLED', 'RUNNING']],
  ])('is undone for %j, leaving %j', (description, states) => {
    const { scene, application } = busy(description);
    scene.drain('a');
    scene.drain('a', { undo: true });
    expect([scene.workerStates(), application.executorStates]).toEqual([['a ALIVE'], states]);
  });

  it('is undone without going over a cap', () => {
    const { scene, application } = busy();
    scene.drain('a');
    scene.worker('b');
    scene.drain('a', { undo: true });
    expect(application.placement).toEqual(['b:4']);
  });

  it('reaches a worker that was away, through a change of leader, as does an undo', () => {
    const { scene, worker } = busy();
    worker.disconnect();
    scene.drain('a', { deadlineInMs: 5000 });
    scene.advance(2000);
    scene.restart();
    expect(worker.register().received('drain')).toEqual([{ deadlineInMs: 3000, undo: false }]);
    worker.disconnect();
    scene.drain('a', { undo: true });
    scene.restart();
    expect([worker.register().draining, scene.workerStates()]).toEqual([false, ['a ALIVE']]);
  });

  it('is over once the worker has left', () => {
    const { scene, worker } = busy();
    scene.drain('a');
    worker.say({ $case: 'leave', value: {} });
    scene.worker('a');
    expect(scene.workerStates()).toEqual(['a ALIVE']);
  });
});
