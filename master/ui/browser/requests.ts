import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../common/errors.js';

const POLL_MS = 1500;
/** A large answer is asked for less often, so that an open page costs the master little. */
const CHARACTERS_PER_MS = 60;
/** Longer than the master waits for a worker's log. */
const ANSWER_TIMEOUT_MS = 30_000;
const SETTLING_MS = 120_000;
const REFRESH_EVENT = 'hearth-refresh';

/** The master's answer that the visitor may not have this, which asking again will not change. */
export class Refusal extends Error {}

export async function request(path: string, init?: RequestInit): Promise<Response> {
  const signal = AbortSignal.timeout(ANSWER_TIMEOUT_MS);
  const response = await fetch(path, { ...init, signal }).catch(() => {
    throw new Error('The master does not answer. This page keeps trying.');
  });
  // The token has expired; loading the page again shows the sign-in form.
  if (response.status === 401) location.reload();
  if (response.status === 403) throw new Refusal(await response.text());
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

export type Timed<T> = T & { nowMs: number };

export interface Live<T> {
  /** The last answer, which stays while the master is away. */
  data?: Timed<T>;
  error?: string;
  isRefused?: boolean;
}

/** The last reports about work come a little after its end. */
export function hasSettled({ endedAtMs }: { endedAtMs: number }, nowMs: number): boolean {
  return endedAtMs > 0 && nowMs - endedAtMs > SETTLING_MS;
}

/** Fetches JSON again and again while the tab is visible, or until `isFinal` says it cannot change. */
export function useLive<T>(
  path: string,
  {
    intervalMs = POLL_MS,
    isFinal,
  }: { intervalMs?: number; isFinal?: (data: Timed<T>) => boolean } = {},
): Live<T> {
  const [live, setLive] = useState<Live<T>>({});
  useEffect(() => {
    let timer: number | undefined;
    let latest = 0;
    const listening = new AbortController();
    const poll = async (): Promise<void> => {
      clearTimeout(timer);
      if (document.hidden && latest > 0) return;
      const turn = ++latest;
      const isWanted = (): boolean => turn === latest && !listening.signal.aborted;
      let waitMs = intervalMs;
      try {
        const text = await (await request(path)).text();
        if (!isWanted()) return;
        const data = JSON.parse(text) as Timed<T>;
        setLive({ data });
        if (isFinal?.(data)) return listening.abort();
        waitMs = Math.max(waitMs, text.length / CHARACTERS_PER_MS);
      } catch (error) {
        if (!isWanted()) return;
        if (error instanceof Refusal) {
          setLive({ error: error.message, isRefused: true });
          return listening.abort();
        }
        setLive(({ data }) => ({ data, error: messageOf(error) }));
      }
      timer = window.setTimeout(() => void poll(), waitMs);
    };
    for (const event of [REFRESH_EVENT, 'visibilitychange'])
      addEventListener(event, () => void poll(), { signal: listening.signal });
    void poll();
    return () => {
      listening.abort();
      clearTimeout(timer);
    };
  }, [path, intervalMs]);
  return live;
}
