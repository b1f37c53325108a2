import { describe, expect, it } from 'vitest';
import { WorkerAccepted } from '../../../../proto/gen/hearth/v1/worker.js';
import { Scene } from '../../testing/scene.js';

function running(settings = {}) {
  const scene = new Scene(settings);
  return { scene, worker: scene.worker('a'), application: scene.application() };
}

describe('a worker', () => {
  it('can be told its heartbeat interval where the timeout means never', () => {
    const [accepted] = running({ 'spark.worker.timeout': '365d' }).worker.received('accepted');
    expect(WorkerAccepted.decode(WorkerAccepted.encode(accepted).finish())).toEqual(accepted);
  });

  it('is dead one timeout after its first missed heartbeat, and is listed for a while', () => {
    const { scene, worker, application } = running({ 'spark.dead.worker.persistence': 2 });
    worker.silent = true;
    scene.advance(74_999);
    expect(scene.workerStates()).toEqual(['a ALIVE']);
    scene.advance(1);
    expect(application.executorStates).toEqual(['LOST']);
    expect(application.received('workerRemoved')).toMatchObject([{ workerId: 'a', host: 'a' }]);
    scene.advance(119_999);
    expect(scene.workerStates()).toEqual(['a DEAD']);
    scene.advance(1);
    expect(scene.workerStates()).toEqual([]);
  });

  it.each([
    [59_999, ['RUNNING']],
    [60_000, ['LOST', 'RUNNING']],
  ])('that returns %i ms after its connection dropped leaves %j', (awayMs, states) => {
    const { scene, worker, application } = running();
    worker.disconnect();
    scene.advance(awayMs);
    worker.register();
    expect(application.executorStates).toEqual(states);
    expect([scene.workerStates(), worker.children.size]).toEqual([['a ALIVE'], 1]);
  });

  it('gets nothing new while it is away', () => {
    const scene = new Scene();
    scene.worker('a').disconnect();
    expect(scene.application().placement).toEqual([]);
  });

  it.each([3_600_000, -3_600_000])(
    "is not condemned when the master's clock jumps by %i ms",
    (stepMs) => {
      const { scene, worker } = running();
      worker.silent = true;
      scene.nowMs += stepMs;
      scene.send({ kind: 'wake' });
      scene.advance(70_000);
      expect(scene.workerStates()).toEqual(['a ALIVE']);
      scene.advance(5000);
      expect(scene.workerStates()).toEqual(['a DEAD']);
    },
  );

  it('is replaced by a new id at its address, but only once it has disconnected', () => {
    const { scene, worker, application } = running();
    const newcomer = scene.worker('b', { host: 'a' });
    expect(newcomer.error?.message).toContain('a:7000');
    worker.disconnect();
    newcomer.register();
    expect([scene.workerStates(), application.executorStates]).toEqual([
      ['b ALIVE'],
      ['LOST', 'RUNNING'],
    ]);
  });

  it('keeps its id from a copy on another host, and yields it to a restart on its own', () => {
    const { scene, worker } = running();
    expect(scene.worker('a', { host: 'other' }).error?.message).toContain('work directory');
    const restarted = scene.worker('a', { port: 7001 });
    expect([worker.link, restarted.received('accepted').length]).toEqual([undefined, 1]);
  });

  it('is sent again the launches and kills that it missed', () => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const application = scene.application({ cores: 1, initialExecutors: 1 });
    worker.silent = true;
    application.kill(0);
    worker.silent = false;
    worker.register();
    expect(application.executorStates).toEqual(['KILLED', 'RUNNING']);
  });

  it('is told to end and delete what nothing owns, whose room counts until it has', () => {
    const { scene, worker } = running({ 'spark.deploy.recoveryMode': 'NONE' });
    worker.slowToKill = true;
    scene.store.clear();
    scene.advance(1000);
    scene.restart();
    worker.register({ applicationIds: ['app-old'] });
    const newcomer = scene.application();
    expect([worker.received('kill').length, worker.received('applicationEnded')]).toEqual([
      1,
      ['app-old'],
    ]);
    expect(newcomer.placement).toEqual([]);
    worker.exit(143);
    expect(newcomer.placement).toEqual(['a:4']);
  });

  it('hears of the end of only those applications that it served', () => {
    const { scene, worker, application } = running({ 'spark.deploy.defaultCores': 4 });
    const bystander = scene.worker('b');
    application.finish();
    expect([worker, bystander].map((each) => each.received('applicationEnded'))).toEqual([
      [application.id],
      [],
    ]);
  });
});

describe('an application whose connection drops', () => {
  it.each([
    [59_999, 'RUNNING', 1],
    [60_000, 'FAILED', 0],
  ])('and is back after %i ms is %s', (awayMs, state, executors) => {
    const { scene, worker, application } = running();
    application.disconnect();
    scene.advance(awayMs);
    application.register();
    expect([application.state, worker.children.size]).toEqual([state, executors]);
    expect(application.received('removed')).toHaveLength(1 - executors);
  });

  it('gets no new executor meanwhile', () => {
    const { scene, application } = running();
    application.disconnect();
    scene.worker('b');
    expect(application.placement).toEqual(['a:4']);
    expect(application.register().placement).toEqual(['a:4', 'b:4']);
  });
});
