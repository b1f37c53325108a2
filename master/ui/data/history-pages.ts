// The data of the pages of ended work and of usage.
import { UserError } from '../../../common/errors.js';
import type { Request } from '../../../common/http/route.js';
import { addFigures, usedShare } from '../../../common/usage-figures.js';
import { HistoryQuery, type UsageRow } from '../../../proto/gen/hearth/v1/history.js';
import { UsageFigures } from '../../../proto/gen/hearth/v1/usage.js';
import type { GatewayContext } from '../../gateways/gateway-context.js';
import { requireHistory } from '../../known-work.js';
import { lastPage, listRows, type ListRules, parseListQuery } from '../listing.js';
import type { HistoryList, UsageList } from '../page-data.js';

/** The history's names for the orders in a URL. */
const SORTS = new Map(
  Object.entries({
    name: 'name',
    state: 'state',
    user: 'user',
    queue: 'queue',
    started: 'started',
    ended: 'ended',
    time: 'duration',
    cores: 'heldCores',
    usedCores: 'usedCores',
  }),
);

const USAGE_RULES: ListRules<UsageRow> = {
  text: (row) => row.key,
  sorts: {
    name: (row) => row.key,
    applications: (row) => row.applications,
    drivers: (row) => row.drivers,
    cores: (row) => row.usage!.heldCoreSeconds,
    memory: (row) => row.usage!.heldMemoryMibSeconds,
    // What was never measured is not known to be wasteful, so it sorts as wholly used.
    usedCores: (row) => usedShare(row.usage!, 'Core') ?? 1,
    usedMemory: (row) => usedShare(row.usage!, 'MemoryMib') ?? 1,
  },
};

export async function historyList(
  { master }: GatewayContext,
  { query, caller }: Request,
): Promise<HistoryList> {
  const { words, sort, descending, size, page } = parseListQuery(query, [...SORTS.keys()]);
  const chosen = ['state', 'kind', 'user', 'queue', 'name'].map((name): [string, string] => [
    name,
    query.get(name) ?? '',
  ]);
  const filter = { ...Object.fromEntries(chosen), text: words.join(' '), sinceMs: sinceOf(query) };
  const order = sort && { sort: SORTS.get(sort), ascending: !descending };
  const read = async (page: number): Promise<HistoryList> => {
    const wanted = HistoryQuery.create({
      filter,
      ...order,
      offset: (page - 1) * size,
      limit: size,
    });
    const { entries, ...rest } = await requireHistory(master.history).query(wanted, caller);
    return { ...rest, rows: entries, page, size, facets: {} };
  };
  const list = await read(page);
  const last = lastPage(list.total, size);
  return page > last ? read(last) : list;
}

export async function usageList(
  { master }: GatewayContext,
  { query, caller }: Request,
): Promise<UsageList> {
  const wanted = { by: query.get('by') || 'user', sinceMs: sinceOf(query) };
  const { rows, problems } = await requireHistory(master.history).usage(wanted, caller);
  const sum = UsageFigures.create();
  for (const { usage } of rows) addFigures(sum, usage!);
  return { ...listRows(rows, USAGE_RULES, query), sum, problems };
}

/** 0 if the URL names no time. */
function sinceOf(query: URLSearchParams): number {
  const since = query.get('since');
  if (!since) return 0;
  const [, amount, unit] = /^(\d{1,4})([hd])$/.exec(since) ?? [];
  if (!unit) throw new UserError('since must be a number of hours or days, such as 12h or 7d.');
  return Date.now() - Number(amount) * (unit === 'd' ? 24 : 1) * 3_600_000;
}
