import { expect, test } from 'vitest';
import { parseTimeFlag } from './time-flag.js';

const NOW = Date.UTC(2026, 0, 31, 12);

test.each([
  ['90m', NOW - 90 * 60_000],
  [' 2D ', NOW - 48 * 3_600_000],
  ['99999d', 0],
  ['2026-01-30', new Date(2026, 0, 30).getTime()],
  ['2026-01-30 22:15', new Date(2026, 0, 30, 22, 15).getTime()],
  ['2026-01-30T22:15:01Z', Date.UTC(2026, 0, 30, 22, 15, 1)],
  ['2026-01-30T22:15+02:00', Date.UTC(2026, 0, 30, 20, 15)],
])('reads %s', (text, expected) => {
  expect(parseTimeFlag('--since', text, NOW)).toBe(expected);
});

test.each(['7', 'yesterday', '2026-02-30', '2026-01-30T25:00', '-1h', ''])(
  'refuses "%s"',
  (text) => {
    expect(() => parseTimeFlag('--since', text, NOW)).toThrow(/--since is .* such as 30m/);
  },
);
