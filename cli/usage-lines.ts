import { formatMib, plural } from '../common/format.js';
import { formatHeld, formatUsed } from '../common/web/usage-text.js';
import type { WorkUsage } from '../proto/gen/hearth/v1/usage.js';
import { figuresJson } from './history-text.js';
import { indent } from './terminal-text.js';

/** What work held and used, and the advice on it. Nothing if the master keeps no history. */
export function usageLines(usage: WorkUsage | undefined, kind: 'application' | 'driver'): string[] {
  if (!usage?.figures) return [];
  const { figures, processes, peakMemoryMib, advice } = usage;
  const subject = kind === 'driver' ? 'The driver' : `Its ${plural(processes, 'executor')}`;
  const peak = peakMemoryMib > 0 ? `, with a peak of ${formatMib(peakMemoryMib)}` : '';
  const facts = [
    `${subject} held ${formatHeld(figures, 'Core')} and ${formatHeld(figures, 'MemoryMib')}.`,
    `CPU used: ${formatUsed(figures, 'Core')}. Memory used: ${formatUsed(figures, 'MemoryMib')}${peak}.`,
  ];
  const hints = advice.map(({ summary }) => `- ${summary.replaceAll('\n', '\n  ')}`);
  return [...(processes > 0 ? facts : []), ...(hints.length > 0 ? ['Advice:', ...hints] : [])].map(
    indent,
  );
}

export function usageJson(usage: WorkUsage | undefined): object {
  if (!usage?.figures) return {};
  const { figures, peakMemoryMib, idleCoreSeconds, waits, advice } = usage;
  const peak = peakMemoryMib > 0 ? Math.ceil(peakMemoryMib) : null;
  return {
    usage: { ...figuresJson(figures), peakMemoryMib: peak, idleCoreSeconds, waits },
    advice,
  };
}
