import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Concern } from '../../page-data.js';
import { causeLabel } from '../causes.js';
import { applicationUrl, driverUrl, pageUrl, workerUrl } from '../session.js';
import { Bullets, count, counted } from '../widgets.js';

/** However much is wrong, this takes no more of the page until it is asked to. */
const SHOWN_AT_FIRST = 5;

const WORKER_TROUBLES: Record<string, string> = {
  DEAD: 'lost',
  DISCONNECTED: 'disconnected',
  NO_SPACE: 'out of disk space',
  DISK_FAILING: 'with a failing disk',
  EXCLUDED: 'excluded',
  UNCLAIMED: 'with unclaimed work',
};
const URLS = { application: applicationUrl, driver: driverUrl, worker: workerUrl };

export function Concerns({ concerns }: { concerns: Concern[] }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const more = concerns.length - SHOWN_AT_FIRST;
  return (
    <section class="card concerns" aria-label="Needs attention">
      <header class="row">
        <h2>Needs attention</h2>
        {more > 0 && (
          <button class="link end" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Show fewer' : `Show ${more} more`}
          </button>
        )}
      </header>
      {concerns.length === 0 && <p class="empty">Nothing waits, and no worker is in trouble.</p>}
      {concerns.slice(0, showsAll ? undefined : SHOWN_AT_FIRST).map((concern) => (
        <Group
          key={`${concern.subject} ${concern.cause}`}
          concern={concern}
          isAlone={concerns.length === 1}
        />
      ))}
    </section>
  );
}

function Group({ concern, isAlone }: { concern: Concern; isAlone: boolean }): VNode {
  const { subject, cause, wordings } = concern;
  const [isOpen, setOpen] = useState(isAlone && wordings.length === 1);
  const who = counted(concern.count, subject);
  const isWorker = subject === 'worker';
  const listUrl = isWorker
    ? pageUrl('workers/', { state: cause })
    : pageUrl(`${subject}s/`, { state: 'ACTIVE', reason: cause });
  return (
    <details
      class={isWorker ? 'bad' : 'warn'}
      open={isOpen}
      onToggle={(event) => setOpen(event.currentTarget.open)}
    >
      <summary>
        <strong>
          {isWorker ? `${who} ${WORKER_TROUBLES[cause]}` : `${who} waiting: ${causeLabel(cause)}`}
        </strong>
        <span class="muted">{wordings[0]!.summary}</span>
      </summary>
      {wordings.map(({ summary, details, named, count: all }) => (
        <div class="wording">
          <p>
            {named.map(({ id, name }, index) => (
              <>
                {index > 0 && ', '}
                <a href={URLS[subject](id)}>{name}</a>
              </>
            ))}
            {all > named.length && ` and ${count(all - named.length)} more`}
          </p>
          <p class="verbatim">{summary}</p>
          <Bullets lines={details} />
        </div>
      ))}
      {concern.count > 1 && (
        <p class="wording">
          <a href={listUrl}>List all {who}</a>
        </p>
      )}
    </details>
  );
}
