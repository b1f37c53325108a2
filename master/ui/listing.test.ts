import { describe, expect, it } from 'vitest';
import { listRows, type ListRules } from './listing.js';

const ROWS = Array.from({ length: 120 }, (_, at) => ({
  host: `Node-${at + 1}`,
  state: at % 4 === 0 ? 'DEAD' : 'ALIVE',
  zone: at < 20 ? 'a' : 'b',
}));
const RULES: ListRules<(typeof ROWS)[number]> = {
  text: (row) => `${row.host} ${row.state}`,
  sorts: { host: (row) => row.host },
  facets: { state: (row) => [row.state], zone: (row) => [row.zone] },
};
const list = (query: string) => listRows(ROWS, RULES, new URLSearchParams(query));
const hosts = (query: string) => list(query).rows.map((row) => row.host);

describe('a listing', () => {
  it('shows each row on exactly one page, and the last page to a request past the end', () => {
    expect([1, 2, 3].flatMap((page) => list(`page=${page}`).rows)).toEqual(ROWS);
    expect(list('page=99')).toMatchObject({ page: 3, total: 120 });
    expect(list('q=nothing&page=2')).toMatchObject({ page: 1, total: 0, rows: [] });
  });

  it('sorts numbers within names by their value', () => {
    expect(hosts('sort=-host&size=2')).toEqual(['Node-120', 'Node-119']);
    expect(hosts('sort=host&size=2&page=5')).toEqual(['Node-9', 'Node-10']);
  });

  it('wants every word, in any case', () => {
    expect(hosts('q=+dead+NODE-11')).toEqual(['Node-113', 'Node-117']);
  });

  it('counts a facet among the rows that pass the other filters', () => {
    const { total, facets } = list('state=DEAD&zone=a');
    expect(total).toBe(5);
    expect(Object.fromEntries(facets.state)).toEqual({ ALIVE: 15, DEAD: 5 });
    expect(Object.fromEntries(facets.zone)).toEqual({ a: 5, b: 25 });
  });

  it.each([
    ['sort=constructor', 'sort must be one of host.'],
    ['size=201', 'from 1 to 200'],
    ['page=0', 'page must be a whole number'],
    ['page=two', 'page must be a whole number'],
    [`q=${'x'.repeat(201)}`, 'at most 200'],
  ])('refuses a bad parameter (%#)', (query, words) => {
    expect(() => list(query)).toThrow(words);
  });
});
