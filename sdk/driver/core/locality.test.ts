import { describe, expect, it } from 'vitest';
import { type Properties, resultStage, Rig, rigWith } from './testing/rig.js';

/** Executors 0 and 1 share host "near". Executor 0 has cached all of dataset 7. */
function withCache(properties: Properties) {
  const rig = new Rig(properties);
  rig.addExecutor(2, { host: 'far' });
  rig.addExecutor(1, { host: 'near' });
  rig.addExecutor(0, { host: 'near' });
  rig.say(0, {
    cacheChanges: [0, 1, 2].map((partition) => ({ datasetId: 7, partition, cached: true })),
  });
  return rig;
}
const cached = resultStage(0, 3, { cachedDatasetIds: [7] });

describe('locality', () => {
  it.each([
    [{}, 3000, 3000],
    [{ 'spark.locality.wait': 250 }, 250, 250],
    [{ 'spark.locality.wait.process': 120, 'spark.locality.wait.node': '2s' }, 120, 2000],
  ])('steps from executor to host to anywhere, with %o', (properties, processMs, nodeMs) => {
    const rig = withCache(properties);
    expect(rig.submit(cached)).toEqual(['launch 0.0@0']);
    expect(rig.advance(processMs - 1)).toEqual([]);
    expect(rig.advance(1)).toEqual(['launch 0.1@1']);
    expect(rig.advance(nodeMs - 1)).toEqual([]);
    expect(rig.advance(1)).toEqual(['launch 0.2@2']);
    const starts = rig.events.filter((event) => event.type === 'taskStart');
    expect(starts.map(({ locality }) => locality)).toEqual(['process', 'node', 'any']);
  });

  it('still prefers the nearest slot when it does not wait', () => {
    expect(withCache({ 'spark.locality.wait': 0 }).submit(cached)).toEqual([
      'launch 0.0@0',
      'launch 0.1@1',
      'launch 0.2@2',
    ]);
  });

  it('does not wait for a host without executors, or for an excluded one', () => {
    const rig = rigWith(2);
    rig.handle({ kind: 'exclusions', exclusions: { executorIds: [], hosts: ['h1'] } });
    expect(rig.submit(resultStage(0, 1, { preferredHosts: () => ['h1', 'h9'] }))).toEqual([
      'launch 0.0@0',
    ]);
  });

  it('lets a later job use the slots that it passes over', () => {
    const rig = rigWith(2);
    expect(rig.submit(resultStage(0, 2, { preferredHosts: () => ['h1'] }))).toEqual([
      'launch 0.0@1',
    ]);
    expect(rig.submit(resultStage(1, 1))).toEqual(['launch 1.0@0']);
  });

  it.each([
    [
      'evicted',
      (rig: Rig) =>
        rig.say(0, {
          cacheChanges: [0, 1, 2].map((partition) => ({ datasetId: 7, partition, cached: false })),
        }),
    ],
    ['uncached', (rig: Rig) => rig.handle({ kind: 'dataset-uncached', datasetId: 7 })],
  ])('forgets partitions that were %s', (_, forget) => {
    const rig = withCache({});
    const holders = () => rig.scheduler.demand().executors.filter((each) => each.hasCachedData);
    expect(holders()).toMatchObject([{ executorId: 0 }]);
    forget(rig);
    expect(holders()).toEqual([]);
    expect(rig.submit(cached)).toHaveLength(3);
  });
});
