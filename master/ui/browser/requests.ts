import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../common/errors.js';

const POLL_MS = 1500;
/** Longer than the master waits for a worker's log. */
const ANSWER_TIMEOUT_MS = 30_000;
const REFRESH_EVENT = 'hearth-refresh';

export async function request(path: string, init?: RequestInit): Promise<Response> {
  const signal = AbortSignal.timeout(ANSWER_TIMEOUT_MS);
  const response = await fetch(path, { ...init, signal }).catch(() => {
    throw new Error('The master does not answer. This page keeps trying.');
  });
  // The token has expired; loading the page again shows the sign-in form.
  if (response.status === 401) location.reload();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function post(path: string, fields: Record<string, string>): Promise<void> {
  await request(path, {
    method: 'POST',
    headers: { accept: 'application/json' },
    body: new URLSearchParams(fields),
  });
  dispatchEvent(new Event(REFRESH_EVENT));
}

export interface Live<T> {
  /** The last answer, which stays while the master is away. */
  data?: T;
  error?: string;
}

/** Fetches JSON again and again while the tab is visible, or until `isFinal` says it cannot change. */
export function useLive<T>(
  path: string,
  { intervalMs = POLL_MS, isFinal }: { intervalMs?: number; isFinal?: (data: T) => boolean } = {},
): Live<T> {
  const [live, setLive] = useState<Live<T>>({});
  const settled = live.data !== undefined && isFinal?.(live.data);
  useEffect(() => {
    if (settled) return;
    let timer: number | undefined;
    const poll = (): void => {
      request(path)
        .then(async (response) => setLive({ data: (await response.json()) as T }))
        .catch((error: unknown) => setLive(({ data }) => ({ data, error: messageOf(error) })))
        .finally(() => {
          clearTimeout(timer);
          if (!document.hidden && !listening.signal.aborted)
            timer = window.setTimeout(poll, intervalMs);
        });
    };
    const listening = new AbortController();
    for (const event of [REFRESH_EVENT, 'visibilitychange'])
      addEventListener(event, poll, { signal: listening.signal });
    poll();
    return () => {
      listening.abort();
      clearTimeout(timer);
    };
  }, [path, intervalMs, settled]);
  return live;
}
