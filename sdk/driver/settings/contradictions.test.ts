import { describe, expect, it } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { findContradictions } from './contradictions.js';

type Properties = Parameters<typeof Settings.of>[0];

const DYNAMIC = { 'spark.dynamicAllocation.enabled': true };

describe('contradictions', () => {
  it.each<[Properties, string, number | string | boolean, number | string | boolean]>([
    [{ 'spark.executor.cores': 2 }, 'spark.task.cpus', 2, 3],
    [{ 'spark.cores.max': 2 }, 'spark.task.cpus', 2, 3],
    [{ 'spark.cores.max': 2 }, 'spark.executor.cores', 2, 3],
    [{}, 'spark.executor.instances', 1, 0],
    [{ 'spark.executor.resource.gpu.amount': 2 }, 'spark.task.resource.gpu.amount', 2, 3],
    [{ 'spark.executor.resource.gpu.amount': 2 }, 'spark.task.resource.gpu.amount', 0.5, 0.51],
    [{}, 'spark.executor.heartbeatInterval', '119s', '120s'],
    [
      { ...DYNAMIC, 'spark.dynamicAllocation.maxExecutors': 2 },
      'spark.dynamicAllocation.minExecutors',
      2,
      3,
    ],
    [
      { ...DYNAMIC, 'spark.dynamicAllocation.maxExecutors': 2 },
      'spark.dynamicAllocation.initialExecutors',
      2,
      3,
    ],
    [DYNAMIC, 'spark.dynamicAllocation.executorAllocationRatio', 0.01, 0],
    [DYNAMIC, 'spark.dynamicAllocation.shuffleTracking.enabled', true, false],
    [{ 'spark.blacklist.enabled': true }, 'spark.task.maxFailures', 3, 2],
  ])('with %o, %s may be %s but not %s', (others, key, good, bad) => {
    expect(findContradictions(Settings.of({ ...others, [key]: good }))).toEqual([]);
    expect(findContradictions(Settings.of({ ...others, [key]: bad }))[0]).toContain(key);
  });
});
