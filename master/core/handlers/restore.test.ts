import { describe, expect, it } from 'vitest';
import { MasterState } from '../../../proto/gen/hearth/v1/cluster.js';
import { Scene } from '../testing/scene.js';

function restarted(settings = {}) {
  const scene = new Scene(settings);
  const [a, b] = [scene.worker('a'), scene.worker('b')];
  const application = scene.application({ maxCores: 2 });
  scene.restart();
  return { scene, a, b, application };
}

describe('a new leader', () => {
  it('is done as soon as everyone has answered, and has disturbed nothing', () => {
    const { scene, a, b, application } = restarted();
    expect([application.state, scene.workerStates()]).toEqual([
      'UNKNOWN',
      ['a UNKNOWN', 'b UNKNOWN'],
    ]);
    expect(scene.core.detachedApplications()).toMatchObject([{ token: application.token }]);
    application.register();
    a.register();
    expect(scene.core.masterState).toBe(MasterState.RECOVERING);
    b.register();
    expect(scene.core.masterState).toBe(MasterState.ALIVE);
    expect(application.executorStates).toEqual(['RUNNING', 'RUNNING']);
    expect(scene.core.totals()).toMatchObject({ cores: 8, coresUsed: 2 });
  });

  it('schedules around a silent worker, and gives it up at the recovery timeout', () => {
    const { scene, a, application } = restarted({ 'spark.deploy.recoveryTimeout': '10s' });
    application.register();
    a.register();
    expect(scene.application({ maxCores: 1 }).placement).toEqual(['a:1']);
    scene.advance(9999);
    expect(application.executorStates).toEqual(['RUNNING', 'RUNNING']);
    scene.advance(1);
    expect(application.executorStates).toEqual(['LOST', 'RUNNING', 'RUNNING']);
    expect(scene.core.masterState).toBe(MasterState.ALIVE);
  });

  it('does not tell a driver that has returned that it is away', () => {
    const { scene, application } = restarted();
    for (const leave of [() => {}, () => application.disconnect()]) {
      leave();
      scene.advance(5000);
      expect(application.info.reason?.code).toBe('driver-disconnected');
      application.register();
      expect(application.info.reason).toBeUndefined();
      expect(application.received('waiting')).toEqual([]);
    }
  });

  it('ends a silent application', () => {
    const { scene, a, application } = restarted();
    a.register();
    scene.advance(60_000);
    expect([application.state, a.children.size]).toEqual(['FAILED', 0]);
  });

  it('knows finished, running and queued drivers, and goes on counting', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const ids = [scene.submit(), scene.submit(), scene.submit({ cores: 99 })];
    worker.exit(3);
    scene.advance(1000);
    const before = scene.core.drivers();
    scene.restart();
    worker.register();
    expect(scene.core.drivers()).toEqual(before);
    expect(ids.map((id) => scene.driverState(id))).toEqual(['FAILED', 'RUNNING', 'SUBMITTED']);
    expect(scene.submit()).toMatch(/0003$/);
  });

  it('carries out the launches and kills that the last one had only stored', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const application = scene.application({ cores: 1, initialExecutors: 1 });
    const doomed = scene.submit();
    worker.silent = true;
    application.kill(0);
    scene.request({ kind: 'kill', id: doomed });
    const unsent = scene.submit();
    scene.restart();
    worker.silent = false;
    worker.register();
    application.register();
    expect([...worker.children.keys()]).toEqual([unsent, `${application.id}/2`]);
    expect(scene.core.counters.executorsFailed).toBe(0);
  });

  it('tells a driver whose application it never knew', () => {
    const { scene, application } = restarted({ 'spark.deploy.recoveryMode': 'NONE' });
    scene.store.clear();
    scene.restart();
    expect(application.register().received('removed')[0].message).toContain('recoveryMode');
  });

  it('refuses a store that lacks a record', () => {
    const { scene } = restarted();
    scene.store.delete('state/worker/a');
    expect(() => scene.restart()).toThrow('damaged: it lacks the worker a');
  });
});

describe('epochs', () => {
  it('rise with each leader, and above any that a worker has seen', () => {
    const { scene, a } = restarted();
    expect(scene.core.epoch).toBe(2);
    a.highestEpoch = 40;
    a.register();
    expect(a.inbox.at(-1)!.epoch).toBe(41);
    scene.restart();
    expect(scene.core.epoch).toBe(42);
  });

  it('are backed by a write in every answer to a registration, which a deposed leader cannot make', () => {
    const { scene, a, application } = restarted();
    let unbacked = 0;
    scene.check = (effects) => {
      const accepts = effects.some((effect) => JSON.stringify(effect).includes('"accepted"'));
      if (accepts && !effects.some((effect) => effect.kind === 'store')) unbacked++;
    };
    a.register();
    application.register();
    expect([
      a.received('accepted').length,
      application.received('accepted').length,
      unbacked,
    ]).toEqual([2, 2, 0]);
  });
});
