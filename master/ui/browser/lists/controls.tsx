import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { stateLabel } from '../../../../common/web/state-tone.js';
import { lastPage, type Listing } from '../../listing.js';
import { type Changes, go, useAddress, ViewLink } from '../address.js';
import { count } from '../widgets.js';

const TYPING_PAUSE_MS = 250;

/** One list's parameters in the URL. A prefix keeps the lists of one page apart. */
export interface ListAddress {
  query: URLSearchParams;
  /** The changes to the URL that set these parameters. They lead to the first page. */
  changes: (fields: Changes) => Changes;
}

export function useListAddress(prefix = ''): ListAddress {
  const own = [...useAddress().query].filter(([name]) => name.startsWith(prefix));
  return {
    query: new URLSearchParams(own.map(([name, value]) => [name.slice(prefix.length), value])),
    changes: (fields) =>
      Object.fromEntries(
        Object.entries({ page: undefined, ...fields }).map(([name, value]) => [
          prefix + name,
          value,
        ]),
      ),
  };
}

export function WordFilter({ address, label }: { address: ListAddress; label: string }): VNode {
  const applied = address.query.get('q') ?? '';
  const [typed, setTyped] = useState(applied);
  // One stretch of typing is one step for Back.
  const hasStep = useRef(false);
  const sent = useRef(applied);
  useLayoutEffect(() => {
    if (applied === sent.current) return;
    setTyped((sent.current = applied));
    hasStep.current = false;
  }, [applied]);
  useEffect(() => {
    if (typed === applied) return;
    const timer = setTimeout(() => {
      sent.current = typed;
      go(address.changes({ q: typed }), hasStep.current ? 'replaceState' : 'pushState');
      hasStep.current = true;
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed, applied]);
  return (
    <input
      type="search"
      placeholder="Filter"
      aria-label={label}
      maxLength={200}
      value={typed}
      onInput={(event) => setTyped(event.currentTarget.value)}
      onFocus={() => (hasStep.current = false)}
    />
  );
}

interface ChoiceProps {
  address: ListAddress;
  name: string;
  /** What it says while nothing is chosen. */
  any: string;
  options: [value: string, label: string][];
  label?: string;
}

export function Choice({ address, name, any, options, label = name }: ChoiceProps): VNode {
  const chosen = address.query.get(name) ?? '';
  const isListed = !chosen || options.some(([value]) => value === chosen);
  return (
    <select
      class={`${name} ${chosen && 'chosen'}`}
      aria-label={label}
      value={chosen}
      onChange={(event) => go(address.changes({ [name]: event.currentTarget.value }))}
    >
      <option value="">{any}</option>
      {!isListed && <option value={chosen}>{chosen}</option>}
      {options.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

interface StatesProps {
  address: ListAddress;
  /** In the order shown. */
  states: string[];
  /** If they are known, states without rows are left out. */
  counts?: [string, number][];
}

export function States({ address, states, counts }: StatesProps): VNode {
  const chosen = address.query.get('state') ?? '';
  const countOf = new Map(counts);
  const shown = [...new Set([...states, ...countOf.keys(), chosen])].filter(
    (state) => state && (!counts || countOf.has(state) || state === chosen),
  );
  return (
    <nav class="chips" aria-label="States">
      <ViewLink changes={address.changes({ state: undefined })} current={!chosen}>
        All
      </ViewLink>
      {shown.map((state) => (
        <ViewLink key={state} changes={address.changes({ state })} current={state === chosen}>
          {stateLabel(state)} {counts && <small>{count(countOf.get(state) ?? 0)}</small>}
        </ViewLink>
      ))}
    </nav>
  );
}

export function Pager({
  address,
  listing: { page, size, total, rows },
  turned,
}: {
  address: ListAddress;
  listing: Listing<unknown>;
  turned: () => void;
}): VNode {
  const last = lastPage(total, size);
  const step = (label: string, to: number): VNode =>
    to === page || to < 1 || to > last ? (
      <span class="button" aria-disabled="true">
        {label}
      </span>
    ) : (
      <ViewLink
        class="button"
        changes={address.changes({ page: to > 1 ? String(to) : undefined })}
        followed={turned}
      >
        {label}
      </ViewLink>
    );
  const first = (page - 1) * size;
  return (
    <footer class="row">
      <span class="muted" role="status">
        {count(first + 1)} to {count(first + rows.length)} of {count(total)}
      </span>
      {last > 1 && (
        <nav class="pager end" aria-label="Pages of the list">
          {step('First', 1)}
          {step('Previous', page - 1)}
          {step('Next', page + 1)}
          {step('Last', last)}
        </nav>
      )}
    </footer>
  );
}
