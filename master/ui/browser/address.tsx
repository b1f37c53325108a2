// What a page shows is in its URL, so that Back, a reload and a pasted link all work.
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { session } from './session.js';

/** An empty or undefined value removes its parameter. */
export type Changes = Record<string, string | undefined>;

export function useAddress(): { query: URLSearchParams; hash: string } {
  const [, setHref] = useState(location.href);
  useLayoutEffect(() => {
    const changed = (): void => setHref(location.href);
    addEventListener('popstate', changed);
    return () => removeEventListener('popstate', changed);
  }, []);
  return { query: new URLSearchParams(location.search), hash: location.hash.slice(1) };
}

function addressWith(changes: Changes): string {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  return url.href;
}

export function go(changes: Changes, how: 'pushState' | 'replaceState' = 'pushState'): void {
  const href = addressWith(changes);
  if (href === location.href) return;
  history[how](null, '', href);
  dispatchEvent(new PopStateEvent('popstate'));
}

interface ViewLinkProps {
  changes: Changes;
  current?: boolean;
  class?: string;
  followed?: () => void;
  children: ComponentChildren;
}

/** A link to another view of this page, which is drawn without loading the page again. */
export function ViewLink({ changes, current, followed, ...rest }: ViewLinkProps): VNode {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(changes);
    followed?.();
  };
  return (
    <a
      href={addressWith(changes)}
      aria-current={current ? 'true' : undefined}
      onClick={follow}
      {...rest}
    />
  );
}

export function useTitle(title: string): void {
  useLayoutEffect(() => {
    document.title = `${title} · ${session.title} · Hearth`;
  }, [title]);
}
