import { duration } from '../common/config/value-types.js';
import { UserError } from '../common/errors.js';

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;

/** A moment, given as a time ago such as `12h`, or as a date. One without a zone is local. */
export function parseTimeFlag(name: string, text: string, nowMs = Date.now()): number {
  const given = text.trim();
  // A bare number could as well be meant as a year or a number of days.
  const agoMs = /[a-z]$/i.test(given) ? duration('s').parse(given) : undefined;
  if (agoMs !== undefined) return Math.max(0, Math.round(nowMs - agoMs));
  const [, day, time = '00:00', zone = ''] = DATE.exec(given) ?? [];
  const atMs = day && isRealDay(day) ? Date.parse(`${day}T${time}${zone.toUpperCase()}`) : NaN;
  if (!Number.isNaN(atMs)) return Math.max(0, atMs);
  throw new UserError(
    `${name} is "${text}", but must be a time ago such as 30m, 12h or 7d, or a date such as 2026-01-31 or 2026-01-31T22:00.`,
  );
}

/** JavaScript takes 30 February for a day in March. */
function isRealDay(day: string): boolean {
  const atMs = Date.parse(day);
  return !Number.isNaN(atMs) && new Date(atMs).toISOString().startsWith(day);
}
