import { expect, it } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { ApplicationDescription } from '../../proto/gen/hearth/v1/application.js';
import { driverSilenceMs } from './driver-silence.js';

it.each([
  [{}, undefined, 60_000],
  [{}, '10min', 540_000],
  [{}, 'soon', 60_000],
  [{ 'spark.network.timeout': '20s', 'spark.worker.timeout': 10 }, undefined, 10_000],
  [{ 'spark.worker.timeout': 300 }, undefined, 30_000],
  [{}, '1s', 3000],
])(
  "with %j and an application's timeout of %s, a host may be silent for %i ms",
  (values, own, ms) => {
    const properties = own ? [{ key: 'spark.network.timeout', value: own }] : [];
    const description = ApplicationDescription.create({ properties });
    expect(driverSilenceMs(description, Settings.of(values))).toBe(ms);
  },
);
