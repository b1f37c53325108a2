import type { VNode } from 'preact';
import type { EventLogList } from '../../page-data.js';
import { useTitle } from '../address.js';
import { endedApplications } from '../lists/columns.js';
import { MasterList, useListing } from '../lists/list.js';
import { applicationUrl } from '../session.js';
import { Gaps, HistoryHeading } from './history-parts.js';

const POLL_MS = 10_000;

export function EventLogsPage(): VNode {
  const live = useListing<EventLogList>('api/event-logs', POLL_MS);
  useTitle('Event logs');
  const table = endedApplications(0, (id) => `${applicationUrl(id)}&history`);
  const folder = live.data?.folder;
  return (
    <>
      <HistoryHeading current="Event logs" />
      <Gaps problems={live.data?.problems} />
      <MasterList
        title="Event logs"
        live={live}
        {...table}
        columns={table.columns.filter(({ title }) => title !== 'Queue')}
        states={['FINISHED', 'FAILED', 'KILLED']}
        fixed={['source']}
        menus={{ user: String }}
        empty={
          folder ? (
            <>
              No finished Hearth job has an event log in <code>{folder}</code> yet.
            </>
          ) : (
            <>
              To keep the stages of TypeScript jobs, set <code>spark.eventLog.enabled</code> and a{' '}
              <code>spark.eventLog.dir</code> that drivers and the master share.
            </>
          )
        }
      />
    </>
  );
}
