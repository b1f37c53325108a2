import { describe, expect, it } from 'vitest';
import { Scene } from './testing/scene.js';

describe('limits', () => {
  it('keep only the latest finished entries, in memory and in the store', () => {
    const scene = new Scene({
      'spark.deploy.retainedApplications': 2,
      'spark.deploy.retainedDrivers': 1,
      'spark.hearth.deploy.retainedExecutors': 3,
    });
    scene.worker('a');
    for (let count = 0; count < 10; count++) {
      scene.application({ cores: 1 }).finish();
      scene.request({ kind: 'kill', id: scene.submit() });
    }
    expect(scene.core.applications().map(({ id }) => id.slice(-1))).toEqual(['8', '9']);
    expect(scene.core.drivers().map(({ id }) => id.slice(-1))).toEqual(['9']);
    expect(scene.store.size).toBe(2 + 2 * (2 + 3) + 1);
    scene.request({ kind: 'clear-finished' });
    expect([...scene.store.keys()]).toEqual(['state/cluster', 'state/worker/a']);
  });

  it('refuse one application and one queued driver too many', () => {
    const scene = new Scene({
      'spark.hearth.deploy.maxApplications': 1,
      'spark.hearth.deploy.maxQueuedDrivers': 1,
    });
    scene.application();
    scene.submit();
    expect(scene.application().received('removed')[0].message).toContain('maxApplications');
    expect(() => scene.submit()).toThrow('maxQueuedDrivers');
  });
});
