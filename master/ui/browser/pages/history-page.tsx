import type { VNode } from 'preact';
import type { EventLogList } from '../../page-data.js';
import { endedApplications } from '../lists/columns.js';
import { MasterList, useListing } from '../lists/list.js';
import { applicationUrl } from '../session.js';

const POLL_MS = 10_000;

export function HistoryPage(): VNode {
  const live = useListing<EventLogList>('api/event-logs', POLL_MS);
  const folder = live.data?.folder;
  return (
    <>
      <h1>History</h1>
      <MasterList
        title="Event logs"
        live={live}
        {...endedApplications(0, (id) => `${applicationUrl(id)}&history`)}
        states={['FINISHED', 'FAILED', 'KILLED']}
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
