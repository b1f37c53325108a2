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

/** Cores or GiB, times the time. */
export function formatHeld(figures: UsageFigures, of: 'Core' | 'MemoryMib'): string {
  return formatProduct(figures[`held${of}Seconds`], of);
}

export function formatUsed(figures: UsageFigures, of: 'Core' | 'MemoryMib'): string {
  const [held, share] = [figures[`held${of}Seconds`], usedShare(figures, of)];
  if (share === undefined) return held > 0 ? 'unknown' : '-';
  const unmeasured = Math.round((100 * figures[`unmeasured${of}Seconds`]) / held);
  const gap = unmeasured >= 2 ? `; ${unmeasured}% unmeasured` : '';
  return `${formatProduct(figures[`used${of}Seconds`], of)} (${Math.round(100 * share)}%${gap})`;
}

function formatProduct(seconds: number, of: 'Core' | 'MemoryMib'): string {
  const [amount, unit] = of === 'Core' ? [seconds, 'core'] : [seconds / 1024, 'GiB'];
  const [value, time] = amount < 3600 ? [amount, 's'] : [amount / 3600, 'h'];
  return `${Number(value.toFixed(value < 100 ? 1 : 0))} ${unit}-${time}`;
}

/** Returns the exit code, so that a script cannot take part of an answer for all of it. */
export function reportProblems(problems: string[]): number {
  for (const problem of problems) console.error(printable(`hearth: ${problem}`));
  return problems.length > 0 ? 1 : 0;
}
