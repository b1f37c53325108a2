import type { SettingGroup } from '../setting.js';
import { boolean, host, integer, list, port, size, text, timerDuration } from '../value-types.js';
import { allocationSettings } from './driver-allocation.js';
import { eventSettings } from './driver-events.js';
import { exclusionSettings } from './driver-exclusion.js';
import { schedulingSettings } from './driver-scheduling.js';

const owners = ['sdk'] as const;

/** Settings of a Hearth application's driver. */
export const driverSettings = {
  'spark.driver.host': {
    type: host,
    owners,
    description:
      "The name by which executors reach the driver. Unset: this machine's address, or loopback for a cluster on loopback.",
  },
  'spark.driver.bindAddress': {
    type: host,
    owners,
    description: 'The address that the driver listens on. Unset: `spark.driver.host`.',
  },
  'spark.driver.port': {
    type: port,
    default: '0',
    owners,
    description: 'The port that the driver listens on; 0 is any free one.',
  },
  'spark.driver.maxResultSize': {
    type: size('b'),
    default: '1g',
    owners,
    description: 'The most that the results of one action may total; 0 is no limit.',
  },
  'spark.executor.instances': {
    type: integer({ min: 0 }),
    owners,
    description:
      'How many executors to run; under dynamic allocation, how many to start with. Unset: as many as fit.',
  },
  'spark.executor.resource.*.amount': {
    type: integer({ min: 0 }),
    owners,
    description: 'Devices of this kind, such as `gpu`, for each executor.',
  },
  'spark.executorEnv.*': {
    type: text,
    owners,
    description: 'An environment variable for executors.',
  },
  'spark.files': {
    type: list,
    owners: ['sdk', 'cli'],
    description: "Files to put in each executor's working directory. `path#name` renames one.",
  },
  'spark.archives': {
    type: list,
    owners: ['sdk', 'cli'],
    description:
      "Zip or tar files to unpack in each executor's working directory. `path#name` names the folder.",
  },
  'spark.hearth.driverId': {
    type: text,
    owners,
    description: 'Set by the worker for a cluster-mode driver: its id.',
  },
  'spark.logConf': {
    type: boolean,
    default: 'false',
    owners,
    description: 'Print the settings, with secrets masked, when the application starts.',
  },
  'spark.ui.showConsoleProgress': {
    type: boolean,
    default: 'true',
    owners,
    description: 'Show a progress bar while standard error is a terminal.',
  },
  'spark.hearth.driver.registrationTimeout': {
    type: timerDuration('s', { min: 1 }),
    default: '60s',
    owners,
    description:
      'How long a starting driver waits for a leader among masters that answer. If none answers, it gives up within seconds.',
  },
  ...schedulingSettings,
  ...exclusionSettings,
  ...allocationSettings,
  ...eventSettings,
} as const satisfies SettingGroup;
