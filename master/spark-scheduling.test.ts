import { expect, it } from 'vitest';
import { DriverDescription } from '../proto/gen/hearth/v1/cluster.js';
import { withSparkScheduling } from './spark-scheduling.js';

const submit = (properties: Record<string, string>) =>
  withSparkScheduling(
    DriverDescription.create({ launch: { kind: { $case: 'sparkDriver', value: { properties } } } }),
  );

it("reads a Spark driver's wishes under either name, and has it pass them on", () => {
  const { scheduling, launch } = submit({
    'spark.executorEnv.HEARTH_QUEUE': 'etl',
    'spark.hearth.minExecutors': '3',
    'spark.hearth.driver.avoid': 'pool=spot',
  });
  expect(scheduling).toMatchObject({
    queue: 'etl',
    minExecutors: 3,
    driverLabels: { avoid: ['pool=spot'] },
  });
  expect(launch!.kind!.value).toMatchObject({
    properties: { 'spark.executorEnv.HEARTH_MIN_EXECUTORS': '3' },
  });
});

it('refuses a bad value at once', () => {
  expect(() => submit({ 'spark.executorEnv.HEARTH_PRIORITY': 'high' })).toThrow(
    'HEARTH_PRIORITY is "high"',
  );
});
