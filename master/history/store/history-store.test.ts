import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { HistoryQuery } from '../../../proto/gen/hearth/v1/history.js';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { applicationRecord, shipment } from '../testing/records.js';
import { HistoryStore } from './history-store.js';
import { HOUR_MS } from './layout.js';

const NOW_MS = Date.now();
const MIB = 1024 * 1024;

function open({ directory = scratchFolder(), maxAgeMs = Infinity, maxBytes = 100 * MIB } = {}) {
  const store = new HistoryStore({ directory, maxAgeMs, maxBytes });
  const page = (query = {}) => store.query(HistoryQuery.create(query));
  const ids = (filter = {}) => page({ filter, limit: 1000 }).entries.map(({ id }) => id);
  const root = join(directory, 'hearth-history');
  const files = (section: string) =>
    readdirSync(join(root, section), { recursive: true, withFileTypes: true })
      .filter((each) => each.isFile())
      .map((each) => join(each.parentPath, each.name));
  return { store, page, ids, directory, root, files };
}

test('filters by user, queue, name, state, time and reference', () => {
  const { store, ids, page } = open();
  store.put(applicationRecord('app-1', NOW_MS - 3 * HOUR_MS, { queue: 'etl.daily' }));
  store.put(applicationRecord('app-2', NOW_MS - HOUR_MS, { queue: 'etl2', name: 'Übung' }));
  store.put(applicationRecord('b/../3', NOW_MS, { user: 'bo', state: ApplicationState.FAILED }));
  expect(ids()).toEqual(['b/../3', 'app-2', 'app-1']);
  expect(
    [{ user: 'bo' }, { state: ' failed' }, { sinceMs: NOW_MS }, { text: 'BO' }].map(ids),
  ).toEqual(Array(4).fill(['b/../3']));
  expect([{ queue: 'ETL' }, { untilMs: NOW_MS - HOUR_MS }].map(ids)).toEqual([
    ['app-1'],
    ['app-1'],
  ]);
  expect([{ name: 'üb' }, { reference: 'Übung' }, { reference: 'app-2' }].map(ids)).toEqual(
    Array(3).fill(['app-2']),
  );
  expect(ids({ kind: 'driver', sinceMs: Number.MAX_SAFE_INTEGER })).toEqual([]);
  expect([{ queue: 'default' }, { state: 'killed,failed' }, { text: 'bo b/' }].map(ids)).toEqual(
    Array(3).fill(['b/../3']),
  );
  expect(() => ids({ state: 'done' })).toThrow('must be one of FINISHED');
  expect(() => page({ sort: 'constructor' })).toThrow('must be one of ended');
  expect(() => page({ limit: 10_001 })).toThrow('at most 10000');
});

test('a user sees the work that their own secret ran, and none that only claimed their name', () => {
  const { store } = open();
  store.put(applicationRecord('claimed', NOW_MS));
  store.put(applicationRecord('own', NOW_MS, { owner: { secretGeneration: 'g' } }));
  store.put(
    applicationRecord('relayed', NOW_MS, {
      user: 'bo',
      owner: { secretGeneration: 'g', gateway: 'hub' },
    }),
  );
  const seenBy = (user: string) =>
    store
      .query(HistoryQuery.create(), { user, isUser: true, holdsSecret: false })
      .entries.map(({ id }) => id);
  expect(['ann', 'bo', 'hub', 'cy'].map(seenBy)).toEqual([['own'], ['relayed'], ['relayed'], []]);
});

test('each page is a slice of the whole order', () => {
  const { store, page } = open();
  for (let at = 0; at < 60; at++)
    store.put(
      applicationRecord(`app-${at}`, NOW_MS - ((at * 37) % 11) * HOUR_MS, { name: `n${at % 7}` }),
    );
  const queries = fc.record({
    sort: fc.constantFrom('ended', 'name', 'heldCores'),
    ascending: fc.boolean(),
    offset: fc.nat(65),
    limit: fc.integer({ min: 1, max: 9 }),
  });
  const isSlice = fc.property(queries, (query) => {
    const { entries } = page({ ...query, offset: 0, limit: 100 });
    const wanted = entries.slice(query.offset, query.offset + query.limit);
    expect(page(query)).toEqual({ entries: wanted, total: 60, problems: [] });
  });
  fc.assert(isSlice, { seed: 1, numRuns: 40 });
  const names = page({ sort: 'name', ascending: true }).entries.map(({ name }) => name);
  expect(names).toEqual(names.toSorted());
});

test('work that two masters file is kept once, as the later leader knew it', () => {
  const first = open();
  const second = open({ directory: first.directory });
  first.store.put(applicationRecord('app', NOW_MS, { stages: [{ name: 'count' }] }));
  second.store.put(applicationRecord('app', NOW_MS, { epoch: 2, state: ApplicationState.FAILED }));
  first.store.put(applicationRecord('app', NOW_MS, { serial: 9, state: ApplicationState.KILLED }));
  expect(first.page()).toMatchObject({ total: 1, entries: [{ state: 'FAILED' }] });
  expect(first.store.find('app')!.value).toMatchObject({ stages: [{ name: 'count' }] });
  expect(first.store.usage({ by: 'user', sinceMs: 0 }, []).rows).toMatchObject([
    { key: 'ann', applications: 1, usage: { heldCoreSeconds: 60 } },
  ]);
});

test('an id that comes again is other work, with other logs', () => {
  const { store, ids } = open();
  for (const endedAtMs of [NOW_MS - 1000, NOW_MS]) {
    store.put(applicationRecord('app', endedAtMs));
    store.putLogs(shipment('app', endedAtMs - 60_000, Buffer.from(`${endedAtMs}`)), true);
  }
  expect(ids()).toEqual(['app', 'app']);
  expect(store.find('app')!.value).toMatchObject({ info: { endedAtMs: NOW_MS } });
  const log = store.readLog({ id: 'app', startedAtMs: NOW_MS - 61_000 }, 0, 'stdout');
  expect(log!.data.toString()).toBe(`${NOW_MS - 1000}`);
});

test('usage since a time counts the share of work that began before it, and active work', () => {
  const { store, page } = open();
  store.put(applicationRecord('early', NOW_MS - HOUR_MS));
  store.put(applicationRecord('across', NOW_MS));
  const active = { ...page().entries[0]!, user: 'bo', startedAtMs: NOW_MS - 1000 };
  const report = (user?: string) =>
    store.usage(
      { by: 'user', sinceMs: NOW_MS - 15_000 },
      [active],
      user ? { user, holdsSecret: false } : undefined,
    ).rows;
  expect(report()).toMatchObject([
    { key: 'bo', usage: { heldCoreSeconds: 60 } },
    { key: 'ann', applications: 1, usage: { heldCoreSeconds: 15, usedCoreSeconds: 7.5 } },
  ]);
  expect(report('ann')).toMatchObject([{ key: 'ann' }]);
});

test('work that no master saw end is pieced together from its shipments, once', () => {
  const { store, page } = open();
  const startedAtMs = NOW_MS - 5 * HOUR_MS;
  for (const executorId of [0, 1, 1]) {
    const endedAtMs = startedAtMs + (executorId + 1) * HOUR_MS;
    store.putLogs(shipment('app', startedAtMs, Buffer.from('x'), { executorId, endedAtMs }), false);
  }
  expect(page().entries).toMatchObject([{ state: 'UNKNOWN', usage: { heldCoreSeconds: 2 } }]);
  store.put(applicationRecord('known', NOW_MS));
  store.putLogs(shipment('known', NOW_MS - 60_000, Buffer.from('x')), false);
  expect(page()).toMatchObject({ total: 2, entries: [{ id: 'known', state: 'FINISHED' }, {}] });
});

test('damage is reported, and costs only what it touched', () => {
  const { store, page, ids, files } = open();
  for (const id of ['app-1', 'app-2', 'app-3']) store.put(applicationRecord(id, NOW_MS));
  const [index] = files('index') as [string];
  const bytes = readFileSync(index);
  bytes[bytes.indexOf('app-2')] = 0;
  writeFileSync(index, bytes);
  expect(ids()).toEqual(['app-3', 'app-1']);
  expect(page().problems).toEqual([expect.stringContaining(`${index} are damaged`)]);
  expect(store.usage({ by: 'name', sinceMs: 0 }, []).problems).toHaveLength(1);
  expect(store.find('app-2')).toBeDefined();

  mkdirSync(`${index}-other`);
  expect(page().problems).toContainEqual(expect.stringContaining('EISDIR'));
  const record = files('records').find((path) => path.includes('app-1'))!;
  for (const content of ['', 'not gzip']) {
    writeFileSync(record, content);
    expect(() => store.find('app-1')).toThrow(`Cannot read ${record}`);
  }
  store.put(applicationRecord('app-1', NOW_MS));
  expect(store.find('app-1')).toBeDefined();
});

test('what is too old goes, and does not come back with the next leader', async () => {
  const { store, directory } = open();
  const old = applicationRecord('old', NOW_MS - 50 * HOUR_MS);
  for (const record of [old, applicationRecord('new', NOW_MS)]) store.put(record);
  const strict = open({ directory, maxAgeMs: 48 * HOUR_MS });
  writeFileSync(join(strict.root, 'index', 'notes.txt'), 'not ours');
  await strict.store.sweep();
  strict.store.put(old);
  expect(strict.page()).toMatchObject({ entries: [{ id: 'new' }], problems: [] });
  expect([strict.files('records').length, strict.files('index').length]).toEqual([1, 2]);
});

test('past the size limit, the oldest logs go first and then the oldest entries', async () => {
  const { store, ids, root } = open({ maxBytes: MIB });
  const kib = () =>
    parseInt(execFileSync('du', ['-sk', '--apparent-size', root], { encoding: 'utf8' }));
  const log = (at: number) => store.readLog({ id: `app-${at}`, startedAtMs: NOW_MS }, 0, 'stdout');
  for (let at = 0; at < 30; at++) {
    store.put(applicationRecord(`app-${at}`, NOW_MS - (at % 3) * HOUR_MS));
    store.putLogs(shipment(`app-${at}`, NOW_MS, randomBytes(100_000)), true);
    if (store.retention.isDue) await store.sweep();
    expect(kib()).toBeLessThanOrEqual(1024);
  }
  expect([ids().length, log(0), log(29)?.data.length]).toEqual([30, undefined, 100_000]);
  for (let at = 0; at < 300; at++) store.put(applicationRecord(`old-${at}`, NOW_MS - 9 * HOUR_MS));
  await store.sweep();
  expect(ids().filter((id) => id.startsWith('app-'))).toEqual(ids());
  expect(ids()).toHaveLength(30);
});

test('opens format 1, and refuses a later one', () => {
  const directory = scratchFolder();
  cpSync(new URL('../testing/v1', import.meta.url), directory, { recursive: true });
  const { store, page, root } = open({ directory });
  expect(page()).toMatchObject({ total: 1, problems: [] });
  const [entry] = page().entries;
  expect(entry).toMatchObject({
    ...{
      id: 'app-20250101120000-0003',
      kind: 'application',
      name: 'nightly',
      user: 'ann',
      queue: 'etl',
    },
    ...{
      state: 'FAILED',
      startedAtMs: 1735732800000,
      endedAtMs: 1735732860000,
      reason: 'It broke.',
      driverId: 'driver-1',
      proven: true,
      gateway: 'hub',
    },
    usage: { heldCoreSeconds: 60, usedCoreSeconds: 30 },
  });
  expect(store.find(entry!.id)!.value).toMatchObject({ info: { reason: { code: 'failed' } } });
  expect(store.readLog(entry!, 0, 'stdout')!.data.toString()).toBe('hello\n');

  writeFileSync(join(root, 'version'), '2\n');
  expect(() => page()).toThrow('names the format "2"');
  expect(() => store.put(applicationRecord('app', NOW_MS))).toThrow('names the format "2"');
});
