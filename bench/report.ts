import type { Measure } from './row.js';

export interface Result {
  measure: Measure;
  hearth: number[];
  /** Empty if Spark was not measured. */
  spark: number[];
}

export const TABLE_HEADING =
  '| Measure | Hearth: median (range) | Spark: median (range) | Times better | Target |\n| --- | --- | --- | --- | --- |';

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export function tableLine({ measure, hearth, spark }: Result): string {
  const quotient = median(hearth) / median(spark);
  const ratio = measure.better === 'higher' ? quotient : 1 / quotient;
  const cells = [
    measure.name,
    spread(hearth, measure.unit),
    spread(spark, measure.unit),
    spark.length > 0 ? rounded(ratio) : '',
    verdict(measure, median(hearth), ratio),
  ];
  return `| ${cells.join(' | ')} |`;
}

function spread(values: number[], unit: string): string {
  if (values.length === 0) return '';
  const range =
    values.length > 1
      ? ` (${rounded(Math.min(...values))} to ${rounded(Math.max(...values))})`
      : '';
  return `${rounded(median(values))} ${unit}`.trim() + range;
}

function verdict(
  { better, targetRatio, targetValue }: Measure,
  value: number,
  ratio: number,
): string {
  const outcome = (met: boolean): string => (met ? 'met' : '**missed**');
  if (targetValue !== undefined)
    return `${rounded(targetValue)}: ${outcome(better === 'higher' ? value >= targetValue : value <= targetValue)}`;
  return targetRatio === undefined || Number.isNaN(ratio)
    ? ''
    : `${targetRatio}: ${outcome(ratio >= targetRatio)}`;
}

function rounded(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}
