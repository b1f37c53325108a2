import type { ResourceRequest } from '../../proto/gen/hearth/v1/resources.js';
import type { Settings } from './settings.js';

const MIB = 1024 * 1024;
const DEVICE_KEYS = {
  driver: 'spark.driver.resource.*.amount',
  executor: 'spark.executor.resource.*.amount',
} as const;

/** The size of the driver, or of each executor. With 0 cores, the master chooses how many. */
export function requestedResources(
  settings: Settings,
  role: 'driver' | 'executor',
): ResourceRequest {
  return {
    cores: settings.get(`spark.${role}.cores`) ?? 0,
    memoryMib: Math.ceil(settings.get(`spark.${role}.memory`) / MIB),
    custom: [...settings.getAll(DEVICE_KEYS[role])]
      .filter(([, amount]) => amount > 0)
      .map(([name, amount]) => ({ name, amount })),
  };
}
