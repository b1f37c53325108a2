import { describe, expect, it } from 'vitest';
import { workerStateName } from '../../../../common/web/worker-state.js';
import { ChildState } from '../../../../proto/gen/hearth/v1/child.js';
import { Scene } from '../../testing/scene.js';

const VANISHED = { $case: 'finish', value: { failure: '', vanished: true } } as const;

describe('an application whose driver is found gone', () => {
  it('says that its outcome is not known', () => {
    const application = new Scene().application();
    application.say(VANISHED);
    expect(application.info.reason!.code).toBe('outcome-unknown');
  });

  it.each([
    ['FINISHED', { state: ChildState.EXITED, exitCode: 0 }, undefined],
    ['FAILED', { state: ChildState.EXITED, exitCode: 137 }, 'failed'],
    ['FAILED', { state: ChildState.RUNNING, restarts: 1 }, 'failed'],
  ])('is %s once its worker reports %o', (state, report, code) => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const driverId = scene.submit();
    const application = scene.application({ driverId });
    application.say(VANISHED);
    worker.report(driverId, report);
    scene.restart();
    expect([application.state, application.info.reason?.code]).toEqual([state, code]);
  });
});

describe('when a supervised driver is started again', () => {
  function restarted(pid: number) {
    const scene = new Scene();
    const worker = scene.worker('a');
    const driverId = scene.submit({ supervise: true });
    const application = scene.application({ driverId });
    application.disconnect();
    worker.report(driverId, { state: ChildState.RUNNING, restarts: 1, pid });
    return { worker, driverId, application };
  }

  it("the failed run's application is FAILED, however the next run ends", () => {
    const { worker, driverId, application } = restarted(0);
    worker.report(driverId, { state: ChildState.EXITED, exitCode: 0, restarts: 1 });
    expect(application.state).toBe('FAILED');
  });

  it('late news ends no application, which may belong to the new run', () => {
    expect(restarted(4242).application.info.endedAtMs).toBe(0);
  });
});

describe('a driver is told before the cluster ends its executor', () => {
  it('by preemption, which waits for a driver that is away', () => {
    const scene = new Scene({
      'spark.hearth.deploy.policy': 'FAIR',
      'spark.hearth.deploy.preemption.enabled': true,
      'spark.hearth.deploy.preemption.gracePeriod': '1s',
    });
    const worker = scene.worker('a', { cores: 2 });
    worker.slowToKill = true;
    const victim = scene.application({ cores: 1 });
    victim.disconnect();
    scene.application({ cores: 1 });
    scene.advance(5000);
    expect(worker.received('kill')).toEqual([]);
    victim.register();
    scene.advance(5000);
    expect(victim.received('executorDismissed')).toEqual([
      { executorId: 1, reason: expect.stringContaining('preempted') },
    ]);
  });

  it('by preemption, and a Spark driver gets time to hear of it', () => {
    const scene = new Scene({
      'spark.hearth.deploy.policy': 'FAIR',
      'spark.hearth.deploy.preemption.enabled': true,
      'spark.hearth.deploy.preemption.gracePeriod': '1s',
    });
    const installations = [{ version: '3.3.4', fingerprint: 'f' }];
    const worker = scene.worker('a', { cores: 2, installations });
    const victim = scene.application({ cores: 1, spark: { fingerprint: 'f' } });
    scene.application({ cores: 1 });
    for (let step = 0; step < 50 && victim.received('executorDismissed').length === 0; step++)
      scene.advance(100);
    const kills = (waitMs: number) => (scene.advance(waitMs), worker.received('kill').length);
    expect([2900, 100].map(kills)).toEqual([0, 1]);
  });

  it('by stopping its worker', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const application = scene.application();
    worker.say({ $case: 'stopping', value: {} });
    expect(application.received('executorDismissed')).toMatchObject([{ executorId: 0 }]);
  });
});

it('shows a worker that was drained or stopped apart from one that was lost', () => {
  const scene = new Scene();
  const [drained, stopped, lost] = ['a', 'b', 'c'].map((id) => scene.worker(id));
  scene.drain('a');
  for (const worker of [drained!, stopped!]) worker.say({ $case: 'leave', value: {} });
  lost!.disconnect();
  scene.advance(60_000);
  expect(scene.core.workers().map(workerStateName)).toEqual(['DRAINED', 'STOPPED', 'DEAD']);
});

it("gives a supervised driver the master's cap on restarts, and the rest of it after a move", () => {
  const scene = new Scene({ 'spark.hearth.driver.maxRestarts': 3 });
  const [a, id] = [scene.worker('a'), scene.submit({ supervise: true })];
  expect(a.children.get(id)!.maxRestarts).toBe(3);
  a.report(id, { state: ChildState.RUNNING, restarts: 2 });
  const b = scene.worker('b');
  a.say({ $case: 'leave', value: {} });
  const next = scene.core.driver(id)!.relaunchedAs;
  expect(b.children.get(next)!.maxRestarts).toBe(1);
  b.exit(1, { restarts: 1 });
  expect(scene.core.driver(next)!.reason!.code).toBe('restart-limit');
  const own = scene.submit({ supervise: true, maxRestarts: 0 });
  expect(b.children.get(own)!.maxRestarts).toBe(0);
});
