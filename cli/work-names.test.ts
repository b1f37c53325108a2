import { expect, it } from 'vitest';
import { chooseWork } from './work-names.js';

const work = (id: string, name: string, endedAtMs = 0, driverId = '') => ({
  id,
  name,
  endedAtMs,
  driverId,
  user: 'ann',
  state: endedAtMs ? 'FINISHED' : 'RUNNING',
});
const ALL = [
  work('app-10', 'nightly', 1),
  work('app-11', 'nightly'),
  work('app-20', 'weekly', 1),
  work('app-21', 'weekly', 2),
  work('app-30', 'twin'),
  work('app-31', 'twin'),
  work('app-40', 'etl-backfill'),
  work('app-50', 'remote', 0, 'driver-1'),
  work('driver-1', 'remote'),
  work('salesreport', 'Sales Report'),
];

it.each([
  ['nightly', 'kill', 'app-11'],
  ['app-4', 'kill', 'app-40'],
  ['etl', 'read', 'app-40'],
  ['remote', 'kill', 'driver-1'],
  ['remote', 'executors', 'app-50'],
] as const)('takes %j, to %s, for %s', (word, purpose, id) => {
  expect(chooseWork(word, ALL, purpose)).toBe(id);
});

it.each([
  ['twin', /ambiguous[^]*app-30[^]*app-31/],
  ['weekly', /ambiguous[^]*app-21[^]*app-20/],
  ['app-1', /ambiguous[^]*app-11[^]*app-10/],
  ['etl', /whole name[^]*etl-backfill/],
  ['sales', /whole name[^]*Sales Report/],
  ['', /empty/],
  ['monthly', /no application or driver/],
])('does not take %j for something to kill', (word, message) => {
  expect(() => chooseWork(word, ALL, 'kill')).toThrow(message);
});
