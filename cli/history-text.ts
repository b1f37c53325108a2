// What `hearth history`, `usage` and `explain` share.
import { usedShare } from '../common/usage-figures.js';
import type { UsageFigures } from '../proto/gen/hearth/v1/usage.js';
import { printable } from './terminal-text.js';

/** In this host's zone, and in a form that --since takes. */
export function formatTime(timeMs: number): string {
  const localMs = timeMs - new Date(timeMs).getTimezoneOffset() * 60_000;
  return new Date(localMs).toISOString().slice(0, 19).replace('T', ' ');
}

/** A use that was never measured is null, not 0. */
export function figuresJson(figures: UsageFigures): Record<keyof UsageFigures, number | null> {
  const rounded = Object.entries(figures).map(([name, value]) => [
    name,
    Number((value as number).toFixed(3)),
  ]);
  const json = Object.fromEntries(rounded) as Record<keyof UsageFigures, number | null>;
  for (const of of ['Core', 'MemoryMib'] as const) {
    if (figures[`held${of}Seconds`] > 0 && usedShare(figures, of) === undefined)
      json[`used${of}Seconds`] = null;
  }
  return json;
}

/** Returns the exit code, so that a script cannot take part of an answer for all of it. */
export function reportProblems(problems: string[]): number {
  for (const problem of problems) console.error(printable(`hearth: ${problem}`));
  return problems.length > 0 ? 1 : 0;
}
