import type { VNode } from 'preact';
import { go, useAddress, useTitle } from '../address.js';
import { applicationUrl, driverUrl, pageUrl } from '../session.js';
import { Tabs } from '../widgets.js';
import { LogMatches } from './log-matches.js';
import { LogView } from './log-view.js';

const NAMING_PARAMETERS = ['appId', 'executorId', 'driverId', 'self', 'logType'];

export function LogPage(): VNode {
  const { query } = useAddress();
  const log = new URLSearchParams([...query].filter(([name]) => NAMING_PARAMETERS.includes(name)));
  const stream = query.get('logType') ?? 'stderr';
  const [text, offset] = [query.get('q'), query.get('offset')];
  const owner = query.get('driverId') ?? `${query.get('appId')}/${query.get('executorId')}`;
  useTitle(query.has('self') ? "The master's log" : `${stream} of ${owner}`);
  const streamUrl = (logType: string): string =>
    pageUrl('logPage/', { ...Object.fromEntries(log), logType, q: text ?? undefined });
  const search = (event: SubmitEvent): void => {
    event.preventDefault();
    const form = new FormData(event.target as HTMLFormElement);
    go({ q: form.get('q') as string, offset: undefined });
  };
  return (
    <>
      <Heading query={query} />
      {!query.has('self') && (
        <Tabs
          label="Streams"
          links={{ stdout: streamUrl('stdout'), stderr: streamUrl('stderr') }}
          current={stream}
        />
      )}
      <LogView
        log={log}
        offset={offset && /^\d+$/.test(offset) ? Number(offset) : undefined}
        tools={
          <form class="tools" role="search" onSubmit={search}>
            <input
              key={text}
              type="search"
              name="q"
              placeholder="Search the whole log"
              aria-label="Search the whole log"
              maxLength={100}
              defaultValue={text ?? ''}
            />
            <button>Search</button>
            <a class="button" href={`log/download?${log.toString()}`}>
              Download
            </a>
          </form>
        }
        matches={text && <LogMatches key={text} log={log} text={text} chosen={offset} />}
      />
    </>
  );
}

function Heading({ query }: { query: URLSearchParams }): VNode {
  const [applicationId, driverId] = [query.get('appId'), query.get('driverId')];
  if (applicationId)
    return (
      <h1>
        <a href={applicationUrl(applicationId)}>{applicationId}</a> / executor{' '}
        {query.get('executorId')}
      </h1>
    );
  return <h1>{driverId ? <a href={driverUrl(driverId)}>{driverId}</a> : "The master's log"}</h1>;
}
