import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import { type Listing, listRows, type ListRules, sorted } from '../../listing.js';
import { go, ViewLink } from '../address.js';
import { type Live, useLive } from '../requests.js';
import { count, Problem, Refused } from '../widgets.js';
import { Choice, type ListAddress, Pager, States, useListAddress, WordFilter } from './controls.js';
import { type Column, reversed, Table, type TableShape } from './table.js';

const ORDER_PARAMETERS = ['sort', 'page', 'size'];

interface ListLook<Row> extends TableShape<Row> {
  title: string;
  /** Shown while there are no rows, and no filter is to blame. */
  empty: ComponentChildren;
  states?: string[];
  /** The facets that get a menu, with the words for their values. */
  menus?: Record<string, (value: string) => string>;
  /** More controls for the toolbar. */
  tools?: ComponentChildren;
  /** For a list that the page's heading does not name. */
  showsTitle?: boolean;
  /** Parameters that choose what is listed, and are no filters. */
  fixed?: string[];
}

interface ListProps<Row> extends ListLook<Row> {
  address: ListAddress;
  listing: Listing<Row>;
}

/** Asks the master for the page of rows that the URL names. */
export function useListing<T>(path: string, intervalMs?: number): Live<T> {
  return useLive<T>(`${path}?${useListAddress().query.toString()}`, { intervalMs });
}

/** A list that the master filters, sorts and pages. */
export function MasterList<Row>({
  live,
  ...look
}: ListLook<Row> & { live: Live<Listing<Row>> }): VNode {
  const address = useListAddress();
  return (
    <>
      {live.isRefused ? (
        <Refused what="this list" why={live.error!} />
      ) : (
        <Problem text={live.error} />
      )}
      {live.data ? (
        <List {...look} address={address} listing={live.data} />
      ) : live.error ? (
        <Reset
          address={address}
          names={[...address.query.keys()].filter((name) => !look.fixed?.includes(name))}
        />
      ) : (
        <p class="empty loading">Loading…</p>
      )}
    </>
  );
}

/** A list whose rows the page already has. */
export function LocalList<Row>({
  rows,
  rules,
  ...look
}: ListLook<Row> & { rows: Row[]; rules: ListRules<Row> }): VNode {
  const address = useListAddress(`${look.title.toLowerCase()}.`);
  try {
    const listing = listRows(rows, rules, address.query);
    return <List {...look} address={address} listing={listing} showsTitle />;
  } catch (error) {
    return (
      <>
        <Problem text={messageOf(error)} />
        <Reset address={address} names={[...address.query.keys()]} />
      </>
    );
  }
}

function List<Row>({ address, listing, ...look }: ListProps<Row>): VNode {
  const { title, states, menus = {}, fixed = [], columns } = look;
  const card = useRef<HTMLElement>(null);
  const filters = [...address.query]
    .filter(([name, value]) => value && ![...ORDER_PARAMETERS, ...fixed].includes(name))
    .map(([name]) => name);
  const order = {
    sort: address.query.get('sort') ?? '',
    change: (sort: string) => go(address.changes({ sort })),
  };
  const showTop = (): void => {
    if (card.current!.getBoundingClientRect().top < 0) card.current!.scrollIntoView();
  };
  const menu = ([name, wordsFor]: [string, (value: string) => string]): VNode | false => {
    const values = sorted(listing.facets[name] ?? [], ([value]) => wordsFor(value));
    return (
      (values.length > 1 || filters.includes(name)) && (
        <Choice
          key={name}
          address={address}
          name={name}
          any={`Any ${name}`}
          options={values.map(([value, rows]) => [value, `${wordsFor(value)} (${count(rows)})`])}
        />
      )
    );
  };
  const hasTools = listing.total > 0 || filters.length > 0;
  return (
    <section class="card list" aria-label={title} ref={card}>
      {(hasTools || look.showsTitle) && (
        <header class="row">
          {look.showsTitle && <h2>{title}</h2>}
          {hasTools && states && (
            <States address={address} states={states} counts={listing.facets['state']} />
          )}
          {hasTools && (
            <div class="tools end">
              {look.tools}
              {Object.entries(menus).map(menu)}
              <Choice address={address} name="sort" any="Sort by…" options={sortsOf(columns)} />
              <WordFilter address={address} label={`Filter ${title}`} />
            </div>
          )}
        </header>
      )}
      {listing.total > 0 ? (
        <>
          <Table {...look} rows={listing.rows} order={order} />
          <Pager address={address} listing={listing} turned={showTop} />
        </>
      ) : filters.length > 0 ? (
        <Reset address={address} names={filters}>
          Nothing matches.
        </Reset>
      ) : (
        <p class="empty">{look.empty}</p>
      )}
    </section>
  );
}

/** For a narrow screen, which has no headings to press. */
function sortsOf<Row>(columns: Column<Row>[]): [string, string][] {
  return columns.flatMap(({ title, sort }) =>
    (sort ? [sort, reversed(sort)] : []).map((each): [string, string] => [
      each,
      `${title} ${each.startsWith('-') ? '↓' : '↑'}`,
    ]),
  );
}

function Reset({
  address,
  names,
  children,
}: {
  address: ListAddress;
  names: string[];
  children?: ComponentChildren;
}): VNode | null {
  if (names.length === 0) return null;
  const changes = address.changes(Object.fromEntries(names.map((name) => [name, undefined])));
  return (
    <p class="empty">
      {children} <ViewLink changes={changes}>Clear the filters</ViewLink>
    </p>
  );
}
