import { schedulingOf, twinProperties } from '../common/config/scheduling.js';
import { Settings } from '../common/config/settings.js';
import type { DriverDescription } from '../proto/gen/hearth/v1/cluster.js';

/**
 * A Spark driver's queue, labels and gang are in its properties, whichever way it was submitted.
 * It will register as any stock driver does, so it is given the twins of those settings to send.
 */
export function withSparkScheduling(driver: DriverDescription): DriverDescription {
  const { launch } = driver;
  if (launch?.kind?.$case !== 'sparkDriver') return driver;
  const { value } = launch.kind;
  const settings = Settings.of(value.properties, 'the submission');
  // Read only so that a bad value is refused now, and not once the driver runs.
  settings.get('spark.hearth.scheduler.weight');
  const properties = { ...value.properties, ...twinProperties(settings) };
  return {
    ...driver,
    scheduling: driver.scheduling ?? schedulingOf(settings),
    launch: { ...launch, kind: { $case: 'sparkDriver', value: { ...value, properties } } },
  };
}
