import { expect, it } from 'vitest';
import { renderMetrics } from '../common/metrics.js';
import { Scene } from './core/testing/scene.js';
import { endMetrics } from './fleet-metrics.js';

async function ended(scene: Scene) {
  const lines = (await renderMetrics([endMetrics(scene.core.endCounts())])).split('\n');
  return lines.flatMap(
    (line) => /^hearth_master_applications_ended_total(.* [1-9]\d*)$/.exec(line)?.[1] ?? [],
  );
}

it('counts every ended application, under a bounded number of labels', async () => {
  const scene = new Scene();
  for (let user = 0; user < 600; user++) scene.application({ user: `u${user}` }).finish();
  scene.request({ kind: 'kill', id: scene.application({ user: 'u0' }).id });
  const lines = await ended(scene);
  expect(lines).toHaveLength(502);
  expect(lines).toContain('{state="KILLED",user="u0",queue="default"} 1');
  expect(lines).toContain('{state="FINISHED",user="(others)",queue="default"} 100');
});

it("counts an application by what its driver's exit code then tells", async () => {
  const scene = new Scene();
  const worker = scene.worker('a', { installations: [{ version: '4.3.0' }] });
  const application = scene.application({ driverId: scene.submit(), spark: {} });
  application.say({ $case: 'finish', value: { failure: '', vanished: true } });
  expect(application.info.reason!.code).toBe('outcome-unknown');
  worker.exit(1);
  expect(await ended(scene)).toEqual(['{state="FAILED",user="ann",queue="default"} 1']);
});
