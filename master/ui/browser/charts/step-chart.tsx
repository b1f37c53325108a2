import type { VNode } from 'preact';
import { clockTime } from '../widgets.js';

/** A value that holds from its time until the next point's. */
export type Step = [atMs: number, value: number];

export interface Span {
  fromMs: number;
  toMs: number;
}

interface ChartProps extends Span {
  title: string;
  used: { label: string; steps: Step[] };
  /** Drawn dashed: a capacity or a target. */
  limit: { label: string; steps: Step[] };
  format?: (value: number) => string;
}

/** How far through the span a time lies, in percent. */
export function percentOf({ fromMs, toMs }: Span, atMs: number): number {
  return Math.min(100, Math.max(0, (100 * (atMs - fromMs)) / Math.max(1, toMs - fromMs)));
}

export function StepChart({ title, used, limit, format = String, ...span }: ChartProps): VNode {
  const top = Math.max(1, ...[...used.steps, ...limit.steps].map(([, value]) => value));
  const line = (steps: Step[]): string =>
    steps
      .map(
        ([atMs, value], index) =>
          `${index ? 'H' : 'M'}${percentOf(span, atMs)}${index ? 'V' : ' '}${100 - (100 * value) / top}`,
      )
      .join('') + 'H100';
  const latest = format(used.steps.at(-1)?.[1] ?? 0);
  return (
    <>
      <header class="row">
        <h2>{title}</h2>
        <span class="key end cool">{used.label}</span>
        {limit.steps.length > 0 && <span class="key limit">{limit.label}</span>}
      </header>
      <div class="chart cool">
        <div class="axis vertical">
          <span>{format(top)}</span>
          <span>0</span>
        </div>
        <svg
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          role="img"
          aria-label={`${title} over time; now ${latest}`}
        >
          {limit.steps.length > 0 && <path class="limit" d={line(limit.steps)} />}
          <path class="area" d={`${line(used.steps)}V100H${percentOf(span, used.steps[0]![0])}Z`} />
          <path d={line(used.steps)} />
        </svg>
        <span />
        <div class="axis">
          <span>{clockTime(span.fromMs)}</span>
          <span>{clockTime(span.toMs)}</span>
        </div>
      </div>
    </>
  );
}
