import { join } from 'node:path';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { HistoryStore } from '../../master/history/store/history-store.js';
import { applicationRecord } from '../../master/history/testing/records.js';
import { ClusterServiceDefinition } from '../../proto/gen/hearth/v1/cluster.js';
import { HistoryQuery } from '../../proto/gen/hearth/v1/history.js';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { BenchCluster, residentMegabytes, secondsTaken } from '../support/bench-cluster.js';

const APPLICATIONS = 100_000;
const SPAN_MS = 28 * 86_400_000;
const REPEATS = 5;

function fill(directory: string, count: number): void {
  const store = new HistoryStore({ directory, maxAgeMs: Infinity, maxBytes: Infinity });
  const firstMs = Date.now() - SPAN_MS;
  for (let at = 0; at < count; at++) {
    const facts = {
      name: `Report ${(at * 7919) % 2000}`,
      user: `user-${at % 200}`,
      queue: `team-${at % 20}`,
    };
    const id = `app-20250101120000-${String(at).padStart(4, '0')}`;
    store.put(applicationRecord(id, Math.round(firstMs + (SPAN_MS * at) / count), facts));
  }
}

/** Starts a master on this history, and times each kind of query. Each of them reads every row. */
async function ask(
  context: BenchContext,
  directory: string,
  count: number,
): Promise<{ slowestMs: number; master: number; store: number }> {
  const cluster = new BenchCluster('hearth', context, { 'spark.hearth.history.dir': directory });
  const connection = new RpcConnection(
    { host: cluster.host, port: 7077 },
    loadSecurity(Settings.of({})),
  );
  try {
    const { pid } = await cluster.startMaster();
    const service = connection.service(ClusterServiceDefinition);
    const page = (query: object) => () => service.queryHistory(HistoryQuery.create(query));
    const { total } = await page({})();
    if (total !== count) throw new Error(`The history lists ${total} of ${count} applications.`);
    const queries = [
      page({}),
      page({ filter: { user: 'user-7', state: 'finished' } }),
      page({ filter: { text: 'report 19' } }),
      page({ sort: 'name', ascending: true, offset: 500 }),
      page({ sort: 'ended', ascending: true }),
      () => service.queryUsage({ by: 'user', sinceMs: 0 }),
      () => service.getApplication({ id: 'app-20250101120000-0000' }),
    ];
    let slowestMs = 0;
    for (const query of queries) {
      const seconds: number[] = [];
      while (seconds.length < REPEATS) seconds.push(await secondsTaken(query));
      slowestMs = Math.max(slowestMs, 1000 * seconds.sort((a, b) => a - b)[REPEATS >> 1]!);
    }
    const store = cluster.pids().find((each) => each !== pid)!;
    return { slowestMs, master: residentMegabytes(pid), store: residentMegabytes(store) };
  } finally {
    connection.close();
    await cluster.stop();
  }
}

function contender(context: BenchContext): Promise<Contender> {
  const counts = [APPLICATIONS / 100, APPLICATIONS].map((count) =>
    Math.ceil(count * context.scale),
  );
  const folderOf = (count: number): string => join(context.folder, `history-${count}`);
  for (const count of counts) fill(folderOf(count), count);
  const run = (count: number): ReturnType<typeof ask> => ask(context, folderOf(count), count);
  const measure = async (): Promise<number[]> => {
    const [small, large] = [await run(counts[0]!), await run(counts[1]!)];
    return [large.slowestMs, small.master, large.master, small.store, large.store];
  };
  return Promise.resolve({ measure, stop: () => Promise.resolve() });
}

export const history: BenchRow = {
  id: 'history',
  measures: [
    {
      name: 'A history of 100,000 applications: the slowest of seven queries',
      unit: 'ms',
      better: 'lower',
    },
    {
      name: "The master's memory after those queries, with 1,000 applications",
      unit: 'MB',
      better: 'lower',
    },
    { name: 'The same with 100,000', unit: 'MB', better: 'lower' },
    { name: "The memory of the history's own process, with 1,000", unit: 'MB', better: 'lower' },
    { name: 'The same with 100,000', unit: 'MB', better: 'lower' },
  ],
  hearth: contender,
};
