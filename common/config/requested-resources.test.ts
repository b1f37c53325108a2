import { expect, it } from 'vitest';
import { extraMemoryOf, memoryGrowthOf } from './requested-resources.js';
import { twinProperties } from './scheduling.js';
import { Settings } from './settings.js';

const SIZES = {
  'spark.executor.memoryOverhead': '600',
  'spark.executor.pyspark.memory': '1g',
  'spark.memory.offHeap.size': '2g',
};

it.each([
  [{}, undefined],
  [SIZES, { overheadMib: 600, pythonMib: 1024 }],
  [
    { ...SIZES, 'spark.memory.offHeap.enabled': true },
    { overheadMib: 600, pythonMib: 1024, offHeapMib: 2048 },
  ],
])('the extra memory of %j is the same through its twins', (values, expected) => {
  const settings = Settings.of(values);
  expect(extraMemoryOf(settings, 'executor')).toEqual(expected);
  expect(extraMemoryOf(Settings.of(twinProperties(settings)), 'executor')).toEqual(expected);
  expect(extraMemoryOf(settings, 'driver')).toBeUndefined();
});

it('growth needs a ceiling', () => {
  const settings = Settings.of({ 'spark.executorEnv.HEARTH_MEMORY_GROWTH': 1.5 });
  expect(() => memoryGrowthOf(settings)).toThrow(/needs a ceiling.*HEARTH_MAX_MEMORY/);
  expect(memoryGrowthOf(settings.with({ 'spark.hearth.executor.maxMemory': '2g' }))).toEqual({
    factor: 1.5,
    maxMemoryMib: 2048,
  });
});
