import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import { formatBytes } from '../../../../common/format.js';
import type { LogSearch } from '../../../../common/web/log-search.js';
import { ViewLink } from '../address.js';
import { request } from '../requests.js';
import { counted, Problem } from '../widgets.js';

/** The search pauses after this many more lines, so that a common word does not flood the page. */
const MATCHES_PER_STEP = 200;

interface LogMatchesProps {
  log: URLSearchParams;
  text: string;
  /** The offset of the match that the log below shows. */
  chosen: string | null;
}

/** The master searches a part of the log for each request, and this asks on until the end. */
export function LogMatches({ log, text, chosen }: LogMatchesProps): VNode {
  const [found, setFound] = useState<LogSearch>({
    matches: [],
    fromOffset: 0,
    nextOffset: 0,
    totalBytes: 0,
  });
  const [wanted, setWanted] = useState(MATCHES_PER_STEP);
  const [problem, setProblem] = useState<string>();
  const { matches, fromOffset, nextOffset, totalBytes } = found;
  const isSearching = nextOffset !== undefined && matches.length < wanted && !problem;

  useEffect(() => {
    if (!isSearching) return;
    const query = new URLSearchParams([...log, ['q', text], ['offset', String(nextOffset)]]);
    request(`log/search?${query.toString()}`)
      .then(async (response) => {
        const part = (await response.json()) as LogSearch;
        setFound({
          ...part,
          matches: [...matches, ...part.matches],
          fromOffset: nextOffset === 0 ? part.fromOffset : fromOffset,
        });
      })
      .catch((error: unknown) => setProblem(messageOf(error)));
  }, [isSearching, nextOffset]);

  const searchOn = (): void => {
    setProblem(undefined);
    setWanted(matches.length + MATCHES_PER_STEP);
  };
  const kept = fromOffset > 0 ? `the ${formatBytes(totalBytes - fromOffset)} that are kept` : '';
  return (
    <section class="matches" aria-label="Matches">
      <p class="row">
        <span role="status">
          {counted(matches.length, 'matching line')}{' '}
          <span class="muted">
            {nextOffset === undefined
              ? `in ${kept || 'the whole log'}`
              : `in the first ${formatBytes(nextOffset)}${isSearching ? '. Searching…' : ''}`}
          </span>
        </span>
        {nextOffset !== undefined && !isSearching && <button onClick={searchOn}>Search on</button>}
        <ViewLink class="end" changes={{ q: undefined, offset: undefined }}>
          Close
        </ViewLink>
      </p>
      <Problem text={problem} />
      <ol>
        {matches.map(({ offset, before, text, after }) => (
          <li key={offset}>
            <ViewLink changes={{ offset: String(offset) }} current={String(offset) === chosen}>
              {before}
              <mark>{text}</mark>
              {after}
            </ViewLink>
          </li>
        ))}
      </ol>
    </section>
  );
}
