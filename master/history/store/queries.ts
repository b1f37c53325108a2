import { UserError } from '../../../common/errors.js';
import type { Caller } from '../../../common/security/caller.js';
import { FIGURES } from '../../../common/usage-figures.js';
import {
  type HistoryEntry,
  HistoryFilter,
  type HistoryPage,
  type HistoryQuery,
  type UsageQuery,
  type UsageReport,
  UsageRow,
} from '../../../proto/gen/hearth/v1/history.js';
import { ownerSeenBy } from '../../users/ownership.js';
import type { IndexFiles, Problem, Scan } from './index-files.js';
import { Row } from './index-row.js';
import { hourOf } from './layout.js';

const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 10_000;
const MAX_OFFSET = 1_000_000;
const MAX_USAGE_ROWS = 10_000;
const MAX_PROBLEMS = 10;
const LAST_TIME_MS = Date.UTC(9999, 0);

type SortValue = number | string;

const SORTS: Record<string, (row: Row) => SortValue> = {
  ended: (row) => row.endedAtMs,
  started: (row) => row.startedAtMs,
  duration: (row) => row.endedAtMs - row.startedAtMs,
  id: (row) => row.text('id'),
  name: (row) => row.text('name').toLowerCase(),
  user: (row) => row.text('user').toLowerCase(),
  queue: (row) => row.text('queue'),
  state: (row) => row.text('state'),
  heldCores: (row) => row.figure(FIGURES.indexOf('heldCoreSeconds')),
  usedCores: (row) => row.figure(FIGURES.indexOf('usedCoreSeconds')),
  heldMemory: (row) => row.figure(FIGURES.indexOf('heldMemoryMibSeconds')),
  usedMemory: (row) => row.figure(FIGURES.indexOf('usedMemoryMibSeconds')),
};
const STATES = ['FINISHED', 'FAILED', 'KILLED', 'ERROR', 'RELAUNCHING', 'UNKNOWN'];

interface Ranked {
  value: SortValue;
  /** Its place in the scan, which settles ties alike on every page. */
  place: number;
  bytes: Buffer;
}

/** Holds little more than the rows up to the end of the page, however many pass the filter. */
export function queryEntries(index: IndexFiles, query: HistoryQuery, onlyOf?: Caller): HistoryPage {
  const { filter = HistoryFilter.create(), ascending, offset } = query;
  const limit = query.limit || DEFAULT_LIMIT;
  const valueOf = SORTS[choice('The order', query.sort || 'ended', Object.keys(SORTS))]!;
  if (limit > MAX_LIMIT || offset > MAX_OFFSET)
    throw new UserError(
      `A page has at most ${MAX_LIMIT} entries, after at most ${MAX_OFFSET}. Narrow the filter.`,
    );
  const sign = ascending ? 1 : -1;
  const compare = (a: SortValue, b: SortValue): number => (a < b ? -sign : a > b ? sign : 0);
  const wanted = offset + limit;
  const best: Ranked[] = [];
  let worst: SortValue | undefined;
  const trim = (): void => {
    best.sort((a, b) => compare(a.value, b.value) || a.place - b.place).splice(wanted);
    worst = best[wanted - 1]?.value;
  };
  let total = 0;
  const problems = index.scan(
    filtered(filter, onlyOf, (row) => {
      const [value, place] = [valueOf(row), total++];
      if (worst !== undefined && compare(value, worst) >= 0) return;
      if (best.push({ value, place, bytes: row.copy() }) > 2 * wanted) trim();
    }),
  );
  trim();
  const entries = best.slice(offset).map(({ bytes }) => new Row(bytes).entry());
  return { entries, total, problems: messagesOf(problems) };
}

/** `active` is the work that has yet to end, as if it ended now. */
export function queryUsage(
  index: IndexFiles,
  { by, sinceMs }: UsageQuery,
  active: HistoryEntry[],
  onlyOf?: Caller,
): UsageReport {
  const field = choice('The grouping', by, ['user', 'queue', 'name'] as const);
  const sums = new Map<string, { applications: number; drivers: number; figures: number[] }>();
  const add = (
    key: string,
    { kind, startedAtMs, endedAtMs }: Pick<HistoryEntry, 'kind' | 'startedAtMs' | 'endedAtMs'>,
    figure: (index: number) => number,
  ): void => {
    let sum = sums.get(key);
    if (!sum) sums.set(key, (sum = { applications: 0, drivers: 0, figures: FIGURES.map(() => 0) }));
    sum[kind === 'driver' ? 'drivers' : 'applications']++;
    const share = startedAtMs >= sinceMs ? 1 : (endedAtMs - sinceMs) / (endedAtMs - startedAtMs);
    for (let at = 0; at < FIGURES.length; at++) sum.figures[at]! += share * figure(at);
  };
  const problems = index.scan(
    filtered(HistoryFilter.create({ sinceMs }), onlyOf, (row) =>
      add(row.text(field), row, (at) => row.figure(at)),
    ),
  );
  for (const entry of active) {
    if (entry.endedAtMs >= sinceMs && (!onlyOf || owns(onlyOf, entry)))
      add(entry[field], entry, (at) => entry.usage![FIGURES[at]!]);
  }

  const ranked = [...sums].sort(([, a], [, b]) => b.figures[0]! - a.figures[0]!);
  const rows: UsageRow[] = [];
  for (const [place, [key, { applications, drivers, figures }]] of ranked.entries()) {
    const label = place < MAX_USAGE_ROWS ? key : '(all others)';
    if (place <= MAX_USAGE_ROWS) rows.push(UsageRow.create({ key: label, usage: {} }));
    const row = rows.at(-1)!;
    row.applications += applications;
    row.drivers += drivers;
    FIGURES.forEach((name, at) => (row.usage![name] += figures[at]!));
  }
  return { rows, problems: messagesOf(problems) };
}

function filtered(
  filter: HistoryFilter,
  onlyOf: Caller | undefined,
  visit: (row: Row) => void,
): Scan {
  const { user, driverId, reference, sinceMs, untilMs } = filter;
  const [queue, name, text] = [filter.queue, filter.name, filter.text].map((each) =>
    each.toLowerCase(),
  );
  const words = text!.split(/\s+/).filter(Boolean);
  const states =
    filter.state && filter.state.split(',').map((each) => choice('The state', each, STATES));
  const kind = filter.kind && choice('The kind', filter.kind, ['application', 'driver']);
  const passes = (row: Row): boolean =>
    row.endedAtMs >= sinceMs &&
    (!untilMs || row.endedAtMs < untilMs) &&
    (!onlyOf ||
      owns(onlyOf, { user: row.text('user'), proven: row.proven, gateway: row.text('gateway') })) &&
    (!kind || row.kind === kind) &&
    (!user || row.text('user') === user) &&
    (!driverId || row.text('driverId') === driverId) &&
    (!states || states.includes(row.text('state'))) &&
    // Without configured queues, all work is in the default one.
    (!queue || `${row.text('queue').toLowerCase() || 'default'}.`.startsWith(`${queue}.`)) &&
    (!name || row.text('name').toLowerCase().includes(name)) &&
    (!text || hasAll(row.text('id', 'queue').toLowerCase(), words)) &&
    (!reference || row.text('name').startsWith(reference) || row.text('id').startsWith(reference));
  return {
    from: hourOf(Math.min(sinceMs, LAST_TIME_MS)),
    to: hourOf(Math.min(untilMs || Infinity, LAST_TIME_MS)),
    visit: (row) => void (passes(row) && visit(row)),
  };
}

function hasAll(text: string, words: string[]): boolean {
  return words.every((word) => text.includes(word));
}

function owns(
  caller: Caller,
  { user, proven, gateway }: Pick<HistoryEntry, 'user' | 'proven' | 'gateway'>,
): boolean {
  const owner = { secretGeneration: proven ? 'some' : undefined, gateway: gateway || undefined };
  return ownerSeenBy({ user, owner }, caller) === caller.user;
}

function choice<T extends string>(what: string, given: string, choices: readonly T[]): T {
  const found = choices.find((each) => each.toLowerCase() === given.trim().toLowerCase());
  if (found) return found;
  throw new UserError(
    `${what} is "${given.slice(0, 50)}", but must be one of ${choices.join(', ')}.`,
  );
}

function messagesOf(problems: Problem[]): string[] {
  const messages = problems.slice(0, MAX_PROBLEMS).map(({ message }) => message);
  const others = problems.length - messages.length;
  return others > 0 ? [...messages, `${others} more files cannot be read whole.`] : messages;
}
