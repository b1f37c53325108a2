import { describe, expect, it } from 'vitest';
import { ChildState, ProblemKind } from '../../../../proto/gen/hearth/v1/child.js';
import { Scene } from '../../testing/scene.js';

describe('a cluster-mode driver', () => {
  it.each([
    [{ state: ChildState.EXITED, exitCode: 0 }, 'FINISHED', undefined],
    [{ state: ChildState.EXITED, exitCode: 7, stderrExcerpt: 'Boom' }, 'FAILED', /code 7.*Boom/s],
    [{ state: ChildState.LOST }, 'ERROR', /worker a stopped/],
    [
      {
        state: ChildState.LAUNCH_FAILED,
        problem: { kind: ProblemKind.BAD_LAUNCH, message: 'No /x.jar.' },
      },
      'ERROR',
      /No \/x\.jar/,
    ],
  ])('that ends with %j is %s, and its application ends with it', (report, state, reason) => {
    const scene = new Scene();
    const worker = scene.worker('a');
    const id = scene.submit();
    const application = scene.application({ driverId: id });
    worker.report(id, report);
    expect(scene.driverState(id)).toBe(state);
    expect(scene.core.driver(id)!.reason?.summary).toEqual(reason && expect.stringMatching(reason));
    expect(application.state).toBe(state === 'FINISHED' ? state : 'FAILED');
    expect(scene.core.totals().coresUsed).toBe(0);
  });

  it('can be killed queued or running, and only once', () => {
    const scene = new Scene();
    scene.worker('a');
    for (const id of [scene.submit(), scene.submit({ cores: 99 })]) {
      expect(scene.request({ kind: 'kill', id }).killed).toBe(true);
      expect(scene.driverState(id)).toBe('KILLED');
      expect(scene.request({ kind: 'kill', id })).toMatchObject({ killed: false });
    }
    expect(() => scene.request({ kind: 'kill', id: 'other' })).toThrow('No application or driver');
  });

  it('if supervised, has one copy after a long partition heals, which its first id still kills', () => {
    const scene = new Scene();
    const cutOff = scene.worker('a');
    const id = scene.submit({ supervise: true });
    const other = scene.worker('b');
    cutOff.disconnect();
    scene.advance(60_000);
    cutOff.register();
    const { relaunchedAs } = scene.core.driver(id)!;
    expect(scene.driverState(id)).toBe('RELAUNCHING');
    expect([...cutOff.children.keys(), ...other.children.keys()]).toEqual([relaunchedAs]);
    expect(scene.application({ driverId: id }).received('removed')).toHaveLength(1);
    scene.request({ kind: 'kill', id });
    expect(scene.driverState(relaunchedAs)).toBe('KILLED');
  });

  it('is submitted once for each token', () => {
    const scene = new Scene();
    const id = scene.submit({ token: 't' });
    scene.restart();
    expect(scene.submit({ token: 't' })).toBe(id);
    expect(new Set([id, scene.submit(), scene.submit()]).size).toBe(3);
  });

  it('takes its id as its name if the master is set so', () => {
    const scene = new Scene({ 'spark.master.useDriverIdAsAppName.enabled': true });
    const worker = scene.worker('a');
    const id = scene.submit({ launch: { kind: { $case: 'sparkDriver', value: {} } } });
    expect(worker.received('launch')[0].launch.kind.value.properties).toEqual({
      'spark.app.name': id,
    });
  });
});
