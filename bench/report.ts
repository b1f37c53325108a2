import type { Measure } from './row.js';

export interface Result {
  measure: Measure;
  hearth: number[];
  /** Empty if Spark was not measured. */
  spark: number[];
}

export function tableHeading(hasSpark: boolean): string {
  const names = ['Measure', 'Hearth', ...(hasSpark ? ['Spark', 'Times better'] : [])];
  return [names, names.map(() => '---')].map(line).join('\n');
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export function tableLine({ measure, hearth, spark }: Result): string {
  const own = [measure.name, spread(hearth, measure.unit)];
  if (spark.length === 0) return line(own);
  const quotient = median(hearth) / median(spark);
  const ratio = rounded(measure.better === 'higher' ? quotient : 1 / quotient);
  const overlap =
    Math.min(...hearth) <= Math.max(...spark) && Math.min(...spark) <= Math.max(...hearth);
  return line([...own, spread(spark, measure.unit), overlap ? `${ratio}; ranges overlap` : ratio]);
}

function line(cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

function spread(values: number[], unit: string): string {
  const range =
    values.length > 1
      ? ` (${rounded(Math.min(...values))} to ${rounded(Math.max(...values))})`
      : '';
  return `${rounded(median(values))} ${unit}`.trim() + range;
}

function rounded(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}
