import { describe, expect, it } from 'vitest';
import { ChildState, ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import { Scene } from '../../testing/scene.js';

const BROKEN = {
  state: ChildState.LAUNCH_FAILED,
  problem: { kind: ProblemKind.WORKER_BROKEN, message: 'The disk is read-only.' },
};

function crashing(maxExecutorRetries: number, description = {}) {
  const scene = new Scene({ 'spark.deploy.maxExecutorRetries': maxExecutorRetries });
  const worker = scene.worker('a');
  const application = scene.application(description);
  const crash = (times: number, exitCode = 1) => {
    for (let count = 0; count < times; count++) {
      while (worker.children.size === 0) scene.advance(250);
      worker.exit(exitCode, { stderrExcerpt: 'Unrecognized VM option' });
    }
  };
  return { scene, worker, application, crash };
}

describe('executors that fail', () => {
  it('relaunches after pauses that double up to a limit', () => {
    const { application, crash } = crashing(-1);
    crash(30);
    const { executors } = application.detail;
    const pauses = executors
      .slice(1, 9)
      .map((each, at) => each.startedAtMs - executors[at]!.endedAtMs);
    expect(pauses).toEqual([250, 500, 1000, 2000, 4000, 8000, 10_000, 10_000]);
    expect(application.state).toBe('RUNNING');
  });

  it('ends a crash loop at the limit, though each executor was RUNNING, and spares the worker', () => {
    const { scene, application, crash } = crashing(3);
    crash(2);
    expect(application.state).toBe('RUNNING');
    crash(1);
    expect(application.state).toBe('FAILED');
    expect(application.received('removed')[0].message).toMatch(
      /maxExecutorRetries is 3.*Unrecognized VM/s,
    );
    expect(scene.application().placement).toEqual(['a:4']);
  });

  it.each([
    [19_999, 'FAILED'],
    [20_000, 'RUNNING'],
  ])('after an executor has run for %i ms, a further crash leaves it %s', (ranMs, state) => {
    const { scene, application, crash } = crashing(2);
    crash(1);
    scene.advance(250 + ranMs);
    crash(1);
    expect(application.state).toBe(state);
  });

  it.each([
    [false, 'FAILED'],
    [true, 'RUNNING'],
  ])("takes a driver's word, not time, where it gives one: ready=%s", (ready, state) => {
    const { scene, application, crash } = crashing(2, { reportsReadiness: true });
    crash(1);
    scene.advance(100_000);
    if (ready) application.say({ $case: 'executorReady', value: { executorId: 1 } });
    crash(1);
    expect(application.state).toBe(state);
  });

  it('replaces any number of established executors that are killed at once', () => {
    const { scene, worker, application, crash } = crashing(3, { cores: 1 });
    scene.advance(20_000);
    crash(4, 137);
    scene.advance(10_000);
    expect([application.state, worker.children.size]).toEqual(['RUNNING', 4]);
  });

  it('never ends an application whose executors reach their driver before they crash', () => {
    const { scene, worker, application } = crashing(1);
    for (let count = 0; count < 30; count++) {
      worker.exit(52, { reachedDriver: true });
      scene.advance(250);
    }
    expect([application.state, application.placement]).toEqual(['RUNNING', ['a:4']]);
  });

  it('replaces an executor at once after each clean exit', () => {
    const { worker, application } = crashing(1);
    for (const reachedDriver of [true, undefined, true]) {
      worker.exit(0, { reachedDriver });
      expect(application.placement).toEqual(['a:4']);
    }
  });

  it('ends a loop of executors that exit with 0 before they reach their driver', () => {
    const { scene, worker, application } = crashing(2);
    worker.launchOutcome = { state: ChildState.EXITED, exitCode: 0, reachedDriver: false };
    worker.exit(0, { reachedDriver: false });
    scene.advance(250);
    expect(application.info.reason!.summary).toMatch(/2 executors failed.*never reached/);
  });

  it('ends a loop of executors that take long to fail, and never reach their driver', () => {
    const { scene, worker, application } = crashing(3);
    for (let count = 0; count < 3; count++) {
      scene.advance(40_000);
      worker.exit(1, { reachedDriver: false });
    }
    expect(application.info.reason!.summary).toMatch(/^3 executors failed in a row/);
  });

  it('goes on counting after a failover', () => {
    const { scene, worker, application, crash } = crashing(3);
    crash(2);
    scene.advance(500);
    scene.restart();
    worker.register();
    application.register();
    crash(1);
    expect(application.info.reason!.summary).toMatch(/^3 executors failed in a row/);
  });

  it.each(['released', 'lost'])(
    'gets one more try when its last established executor is %s',
    (how) => {
      const { scene, worker, application } = crashing(2);
      scene.advance(20_000);
      const bad = scene.worker('b');
      bad.launchOutcome = { state: ChildState.EXITED, exitCode: 1 };
      bad.exit(1);
      scene.advance(1000);
      if (how === 'released') application.kill(0);
      else worker.report(`${application.id}/0`, { state: ChildState.LOST });
      expect([application.state, application.placement]).toEqual(['RUNNING', ['a:4']]);
      worker.exit(1);
      expect(application.state).toBe('FAILED');
    },
  );

  it('lets an executor that is still starting decide', () => {
    const { scene, worker, application, crash } = crashing(1);
    scene.worker('b');
    crash(1);
    scene.advance(19_999);
    expect([application.state, worker.children.size]).toEqual(['RUNNING', 0]);
    scene.advance(1);
    expect(worker.children.size).toBe(1);
  });

  it('charges nothing for a clean exit, a kill, or a worker that stops, dies or drains', () => {
    const { scene, worker, application, crash } = crashing(1);
    crash(1, 0);
    scene.advance(250);
    application.kill(1);
    worker.report(`${application.id}/2`, { state: ChildState.LOST });
    scene.drain('a');
    crash(1);
    scene.worker('b').disconnect();
    scene.advance(60_000);
    expect(application.executorStates).toEqual(['EXITED', 'KILLED', 'LOST', 'EXITED', 'LOST']);
    expect(application.state).toBe('RUNNING');
  });

  it("shows a worker's diagnosis across relaunches, until an executor lasts", () => {
    const { scene, worker, application } = crashing(10);
    const problem = { kind: ProblemKind.DRIVER_UNREACHABLE, message: 'Set spark.driver.host.' };
    worker.exit(1, { problem });
    scene.advance(20_000);
    expect(application.placement).toEqual(['a:4']);
    expect(application.info.reason).toMatchObject({
      code: 'driver-unreachable',
      summary: problem.message,
    });
    scene.advance(1000);
    expect(application.info.reason).toBeUndefined();
  });
});

describe('a worker that cannot launch', () => {
  it('is excluded for all, tried again at growing intervals, and not charged', () => {
    const scene = new Scene({ 'spark.deploy.maxExecutorRetries': 1 });
    const worker = scene.worker('a');
    worker.launchOutcome = BROKEN;
    const application = scene.application();
    const tries = (waitMs: number) => (scene.advance(waitMs), worker.received('launch').length);
    expect([29_999, 1, 59_999, 1].map(tries)).toEqual([1, 2, 2, 3]);
    scene.advance(1000);
    expect(application.info.reason!.summary).toMatch(/worker a is excluded.*read-only/);
    worker.launchOutcome = undefined;
    scene.advance(120_000);
    expect([application.placement, scene.core.workers()[0]!.exclusion]).toEqual([['a:4'], '']);
  });

  it('stays excluded after a failover, and its next exclusion is longer', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    worker.launchOutcome = BROKEN;
    const application = scene.application();
    scene.advance(10_000);
    scene.restart();
    worker.register();
    application.register();
    expect(scene.core.workers()[0]!.exclusion).toBe(BROKEN.problem.message);
    const tries = (waitMs: number) => (scene.advance(waitMs), worker.received('launch').length);
    expect([19_999, 1, 59_999, 1].map(tries)).toEqual([1, 2, 2, 3]);
  });

  it('hands its driver on under the same id', () => {
    const scene = new Scene();
    scene.worker('a').launchOutcome = BROKEN;
    const id = scene.submit();
    expect(scene.driverState(id)).toBe('SUBMITTED');
    scene.worker('b');
    expect(scene.core.driver(id)!.workerId).toBe('b');
  });
});
