// Filters, sorts and pages a list as a URL asks. The master and the browser both use it.
import { UserError } from '../../common/errors.js';

export const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 200;
const MAX_FILTER_LENGTH = 200;
const MAX_FACET_VALUES = 100;

export interface ListRules<Row> {
  /** What the words of `q` are looked for in. */
  text: (row: Row) => string;
  /** By the value of `sort`. Without one, the rows keep their order. */
  sorts: Record<string, (row: Row) => string | number>;
  /** By parameter: the values under which a row is found. */
  facets?: Record<string, (row: Row) => (string | undefined)[]>;
}

export interface Listing<Row> {
  rows: Row[];
  /** How many rows pass the filters, on all pages. */
  total: number;
  /** Counted from 1. A request past the end gets the last page. */
  page: number;
  size: number;
  /** The commonest values of each facet, among the rows that pass the other filters. */
  facets: Record<string, [value: string, count: number][]>;
}

export interface ListQuery<Sort extends string> {
  words: string[];
  sort?: Sort;
  descending: boolean;
  page: number;
  size: number;
}

/** Reads `q`, `sort` (a leading minus turns it round), `page` and `size`. */
export function parseListQuery<Sort extends string>(
  query: URLSearchParams,
  sorts: Sort[],
): ListQuery<Sort> {
  const filter = query.get('q') ?? '';
  if (filter.length > MAX_FILTER_LENGTH)
    throw new UserError(`A filter may have at most ${MAX_FILTER_LENGTH} characters.`);
  const wanted = query.get('sort') ?? '';
  const sort = sorts.find((each) => each === wanted.replace(/^-/, ''));
  if (wanted && !sort) throw new UserError(`sort must be one of ${sorts.join(', ')}.`);
  return {
    words: filter.toLowerCase().split(/\s+/).filter(Boolean),
    sort,
    descending: wanted.startsWith('-'),
    page: countOf(query, 'page', 1e9) ?? 1,
    size: countOf(query, 'size', MAX_PAGE_SIZE) ?? DEFAULT_PAGE_SIZE,
  };
}

function countOf(query: URLSearchParams, name: string, max: number): number | undefined {
  const value = query.get(name);
  if (!value) return undefined;
  if (!/^[1-9]\d*$/.test(value) || Number(value) > max)
    throw new UserError(`${name} must be a whole number from 1 to ${max}.`);
  return Number(value);
}

export function lastPage(total: number, size: number): number {
  return Math.max(1, Math.ceil(total / size));
}

export function listRows<Row>(
  all: readonly Row[],
  rules: ListRules<Row>,
  query: URLSearchParams,
): Listing<Row> {
  const { words, sort, descending, size, ...wanted } = parseListQuery(
    query,
    Object.keys(rules.sorts),
  );
  const hasWords = (row: Row): boolean => {
    const text = rules.text(row).toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const worded = words.length > 0 ? all.filter(hasWords) : all;
  const facets = Object.entries(rules.facets ?? {});
  const chosen = facets.filter(([name]) => query.get(name));
  const passing = (except?: string): readonly Row[] =>
    chosen.reduce((rows, [name, valuesOf]) => {
      const value = query.get(name)!;
      return name === except ? rows : rows.filter((row) => valuesOf(row).includes(value));
    }, worded);

  const rows = sort ? sorted(passing(), rules.sorts[sort]!, descending) : passing();
  const page = Math.min(wanted.page, lastPage(rows.length, size));
  return {
    rows: rows.slice((page - 1) * size, page * size),
    total: rows.length,
    page,
    size,
    facets: Object.fromEntries(
      facets.map(([name, valuesOf]) => [name, commonest(passing(name), valuesOf)]),
    ),
  };
}

/** Text sorts without regard to case, and with node-9 before node-10. */
export function sorted<Row>(
  rows: readonly Row[],
  valueOf: (row: Row) => string | number,
  descending = false,
): Row[] {
  const keyOf = (value: string | number): string | number =>
    typeof value === 'number'
      ? value
      : value.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(16, '0'));
  const after = descending ? -1 : 1;
  return rows
    .map((row) => ({ row, key: keyOf(valueOf(row)) }))
    .sort((a, b) => (a.key > b.key ? after : a.key < b.key ? -after : 0))
    .map(({ row }) => row);
}

function commonest<Row>(
  rows: readonly Row[],
  valuesOf: (row: Row) => (string | undefined)[],
): [string, number][] {
  const counts = new Map<string, number>();
  for (const row of rows) {
    for (const value of valuesOf(row)) if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  return [...counts].sort(([, a], [, b]) => b - a).slice(0, MAX_FACET_VALUES);
}
