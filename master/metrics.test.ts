import { expect, it } from 'vitest';
import { renderMetrics } from '../common/metrics.js';
import { queueSettings, Scene } from './core/testing/scene.js';
import { queueMetrics } from './metrics.js';

it('has one sample for a queue in use that has gained queues inside it', () => {
  const scene = new Scene(queueSettings({ etl: { weight: 1 } }));
  scene.worker('w');
  scene.application({ queue: 'etl' });
  scene.restart(queueSettings({ 'etl.nightly': { weight: 1 } }));
  const used = queueMetrics(scene.core.queues()).find(({ name }) => name.endsWith('cores_used'))!;
  expect(used.samples).toEqual([
    { labels: { queue: 'default' }, value: 0 },
    { labels: { queue: 'etl' }, value: 4 },
    { labels: { queue: 'etl.nightly' }, value: 0 },
  ]);
});

it('shows no cap of 0 where no queue has a cap', async () => {
  const scene = new Scene(queueSettings({ etl: { weight: 1 } }));
  const text = await renderMetrics(queueMetrics(scene.core.queues()));
  expect(text).toContain('hearth_master_queue_cores_used{queue="etl"} 0');
  expect(text).not.toContain('hearth_master_queue_cores_max');
});
