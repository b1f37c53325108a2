import type { LabelRules } from '../../../proto/gen/hearth/v1/scheduling.js';

/** A worker matches a term if it has any of its labels. */
export interface LabelTerm {
  readonly text: string;
  readonly labels: readonly string[];
}

export interface LabelTerms {
  readonly require: readonly LabelTerm[];
  readonly avoid: readonly LabelTerm[];
  readonly prefer: readonly LabelTerm[];
  /** Equal for terms that allow the same workers. */
  readonly key: string;
}

export function parseLabelRules(rules: LabelRules | undefined): LabelTerms {
  const { require = [], avoid = [], prefer = [] } = rules ?? {};
  return {
    require: require.map(parseTerm),
    avoid: avoid.map(parseTerm),
    prefer: prefer.map(parseTerm),
    key: `${require.join()}!${avoid.join()}`,
  };
}

/** A label with a value also answers to its name alone. */
export function labelSet(labels: string[]): ReadonlySet<string> {
  return labels.length === 0
    ? NO_LABELS
    : new Set(labels.flatMap((label) => [label, label.split('=')[0]!]));
}

export const NO_LABELS: ReadonlySet<string> = new Set();

export function matchesTerm(labels: ReadonlySet<string>, term: LabelTerm): boolean {
  for (const label of term.labels) if (labels.has(label)) return true;
  return false;
}

export function missingTerm(
  labels: ReadonlySet<string>,
  { require }: LabelTerms,
): LabelTerm | undefined {
  for (const term of require) if (!matchesTerm(labels, term)) return term;
  return undefined;
}

export function avoidedTerm(
  labels: ReadonlySet<string>,
  { avoid }: LabelTerms,
): LabelTerm | undefined {
  for (const term of avoid) if (matchesTerm(labels, term)) return term;
  return undefined;
}

function parseTerm(text: string): LabelTerm {
  const [name, values] = text.split('=');
  return { text, labels: values?.split('|').map((value) => `${name}=${value}`) ?? [text] };
}
