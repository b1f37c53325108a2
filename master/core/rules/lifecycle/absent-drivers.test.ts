import { describe, expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

/** The hosts fall silent with the driver's, whose link is dropped a minute later. */
function silenceOf(...hosts: string[]) {
  const scene = new Scene();
  const workers = ['master', 'edge', 'a', 'b'].map((host) => scene.worker(host));
  const application = scene.application({ driverAddress: 'edge:4040' });
  for (const worker of workers) worker.silent = hosts.includes(worker.id);
  scene.advance(60_000);
  const link = application.link!;
  application.link = undefined;
  scene.send({ kind: 'link-closed', link, silentMs: 60_000 });
  return { scene, workers, application };
}

describe('a driver whose host is silent', () => {
  it('is given up in time while a third host is heard, with advice about its host', () => {
    const { scene, application } = silenceOf('edge', 'a');
    scene.advance(59_999);
    expect(application.info.endedAtMs).toBe(0);
    scene.advance(1);
    expect(application.state).toBe('FAILED');
    expect(application.info.reason?.summary).toMatch(/edge:4040.*2 min \(spark.network.timeout\)/);
  });

  it("outlasts an outage of the master's own network, and then has a whole grace period", () => {
    const { scene, workers, application } = silenceOf('edge', 'a', 'b');
    scene.advance(299_000);
    Object.assign(workers[2]!, { silent: false }).register();
    scene.advance(60_000);
    expect(application.info.endedAtMs).toBe(0);
    scene.advance(1000);
    expect(application.state).toBe('FAILED');
  });

  it('is given up once the dead workers are forgotten', () => {
    const { scene, application } = silenceOf('edge', 'a', 'b');
    scene.advance(18 * 60_000);
    expect(application.state).toBe('FAILED');
  });
});
