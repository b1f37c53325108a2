// How the command line and the web UI show core time and memory time.
import type { UsageFigures } from '../../proto/gen/hearth/v1/usage.js';
import { usedShare } from '../usage-figures.js';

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
