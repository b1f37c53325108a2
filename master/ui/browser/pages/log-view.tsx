import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import { formatBytes } from '../../../../common/format.js';
import { Refusal } from '../requests.js';
import { Problem, Refused } from '../widgets.js';
import { LogTail } from './log-tail.js';

const POLL_MS = 700;
const NEAR_END_PIXELS = 40;

interface LogViewProps {
  /** The parameters that name the log. */
  log: URLSearchParams;
  /** Marks the line there, instead of following the end. */
  offset: number | undefined;
  tools: ComponentChildren;
  matches: ComponentChildren;
}

export function LogView({ log, offset, tools, matches }: LogViewProps): VNode {
  const tail = useMemo(() => new LogTail(log), [offset]);
  // A new object after each read, which also draws the page again.
  const [outcome, setOutcome] = useState<{ problem?: string; isRefused?: boolean }>({});
  const [following, setFollowing] = useState(offset === undefined);
  const view = useRef<HTMLPreElement>(null);
  const marked = useRef<HTMLElement>(null);

  const show = <T,>(reading: Promise<T>): Promise<T | void> =>
    reading.then(
      (result) => {
        setOutcome({});
        return result;
      },
      (error) => setOutcome({ problem: messageOf(error), isRefused: error instanceof Refusal }),
    );

  useLayoutEffect(() => {
    setFollowing(offset === undefined);
    if (offset !== undefined) void show(tail.readAround(offset));
  }, [tail]);

  useEffect(() => {
    let active = following && !outcome.isRefused;
    const poll = async (): Promise<void> => {
      while (active && !tail.complete) {
        if (!(await show(tail.follow())))
          await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      }
    };
    void poll();
    return () => {
      active = false;
    };
  }, [tail, following, outcome.isRefused]);

  useLayoutEffect(() => {
    if (following) view.current?.scrollTo(0, view.current.scrollHeight);
  }, [tail.text, following, !!matches]);

  useLayoutEffect(() => {
    const box = view.current;
    if (marked.current) box!.scrollTo(0, marked.current.offsetTop - box!.clientHeight / 3);
  }, [tail, tail.isRead]);

  const scrolled = ({ currentTarget: box }: { currentTarget: HTMLElement }): void => {
    const isAtEnd = box.scrollHeight - box.scrollTop - box.clientHeight < NEAR_END_PIXELS;
    if (tail.isRead && (!isAtEnd || offset === undefined)) setFollowing(isAtEnd);
  };
  const loadEarlier = (): void => {
    setFollowing(false);
    void show(tail.readEarlier());
  };

  if (outcome.isRefused) return <Refused what="this log" why={outcome.problem!} />;
  if (!tail.isRead && outcome.problem) return <Problem text={outcome.problem} />;
  const around = offset === undefined ? undefined : tail.splitAtLine(offset);
  return (
    <>
      <Problem text={outcome.problem} />
      <section class={`card ${matches ? 'searched' : ''}`}>
        <header class="row">
          {tools}
          <span class="row end">
            <span class="muted">
              {formatBytes(tail.totalBytes)}
              {tail.complete && ' · the process has ended'}
            </span>
            <button disabled={!tail.hasEarlier} onClick={loadEarlier}>
              Earlier
            </button>
            {!following && tail.hasLater && (
              <button onClick={() => void show(tail.readNewer())}>Later</button>
            )}
            <label>
              <input
                type="checkbox"
                checked={following}
                onChange={(event) => setFollowing(event.currentTarget.checked)}
              />{' '}
              Follow
            </label>
          </span>
        </header>
        {matches}
        <pre class="log" ref={view} tabIndex={0} role="log" aria-live="off" onScroll={scrolled}>
          {tail.lostBytes > 0 && (
            <span class="muted">{`The first ${formatBytes(tail.lostBytes)} are no longer kept.\n`}</span>
          )}
          {around ? (
            <>
              {around.before}
              <mark ref={marked}>{around.line}</mark>
              {around.after}
            </>
          ) : (
            tail.text || (tail.isRead && <span class="muted">Nothing has been written here.</span>)
          )}
        </pre>
      </section>
    </>
  );
}
