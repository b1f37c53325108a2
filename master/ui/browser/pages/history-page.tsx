import type { VNode } from 'preact';
import { formatDuration } from '../../../../common/format.js';
import { toneOf } from '../../../../common/web/state-tone.js';
import { formatHeld } from '../../../../common/web/usage-text.js';
import type { HistoryEntry } from '../../../../proto/gen/hearth/v1/history.js';
import type { HistoryList } from '../../page-data.js';
import { useAddress, ViewLink } from '../address.js';
import { durationMs, Named } from '../lists/columns.js';
import { Choice, useListAddress } from '../lists/controls.js';
import { MasterList, useListing } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { applicationUrl, driverUrl, session } from '../session.js';
import { clockTime, Pill } from '../widgets.js';
import { EventLogsPage } from './event-logs-page.js';
import { Gaps, HISTORY_POLL_MS, HistoryHeading, PeriodChoice, Used } from './history-parts.js';

const KINDS: [string, string][] = [
  ['application', 'Applications'],
  ['driver', 'Drivers'],
];

export function HistoryPage(): VNode {
  const wantsEventLogs = useAddress().query.get('source') === 'event-logs';
  return session.hasHistory && !wantsEventLogs ? <EndedWork /> : <EventLogsPage />;
}

function EndedWork(): VNode {
  const live = useListing<HistoryList>('api/ended', HISTORY_POLL_MS);
  const address = useListAddress();
  const filtering = (title: string, field: 'user' | 'queue'): Column<HistoryEntry> => ({
    title,
    sort: field,
    cell: (row) =>
      row[field] && (
        <ViewLink class="quiet" changes={address.changes({ [field]: row[field] })}>
          {row[field]}
        </ViewLink>
      ),
  });
  const columns: Column<HistoryEntry>[] = [
    {
      title: 'Name',
      sort: 'name',
      look: 'name',
      cell: ({ id, name, kind }) => (
        <Named name={name || id} href={kind === 'driver' ? driverUrl(id) : applicationUrl(id)}>
          {id}
        </Named>
      ),
    },
    { title: 'State', sort: 'state', look: 'state', cell: (row) => <Pill state={row.state} /> },
    filtering('User', 'user'),
    ...(session.hasQueues ? [filtering('Queue', 'queue')] : []),
    { title: 'Ended', sort: '-ended', cell: (row) => clockTime(row.endedAtMs) },
    {
      title: 'Time',
      sort: '-time',
      look: 'number',
      cell: (row) => formatDuration(durationMs(row, row.endedAtMs)),
    },
    {
      title: 'Held',
      sort: '-cores',
      look: 'number',
      cell: (row) => formatHeld(row.usage!, 'Core'),
    },
    { title: 'Used', sort: '-usedCores', cell: (row) => <Used figures={row.usage!} of="Core" /> },
  ];
  return (
    <>
      <HistoryHeading current="Ended work" />
      <Gaps problems={live.data?.problems} />
      <MasterList
        title="History"
        live={live}
        columns={columns}
        keyOf={(row) => `${row.id} ${row.startedAtMs}`}
        noteOf={(row) => (row.reason ? { tone: toneOf(row.state), text: row.reason } : undefined)}
        states={['FINISHED', 'FAILED', 'KILLED', 'ERROR']}
        menus={{ user: String, queue: String, name: String }}
        tools={
          <>
            <PeriodChoice />
            <Choice address={address} name="kind" any="Any kind" options={KINDS} />
          </>
        }
        empty="Nothing has ended yet."
      />
    </>
  );
}
