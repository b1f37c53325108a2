import type { VNode } from 'preact';
import { formatDuration } from '../../../../common/format.js';
import type { ApplicationInfo, DriverInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Listing } from '../../listing.js';
import { KillButton } from '../action-button.js';
import { causeLabel } from '../causes.js';
import { applications, endingNote, Named, ownerColumns, stateColumn } from '../lists/columns.js';
import { MasterList, useListing } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { driverUrl, session } from '../session.js';
import { clockTime, LogLinks, Tabs } from '../widgets.js';

const TABS = { Applications: 'applications/', Drivers: 'drivers/' };
const MENUS = { user: String, queue: String, reason: causeLabel };
const STATES = ['ACTIVE', 'RUNNING', 'WAITING', 'SUBMITTED', 'FINISHED', 'FAILED', 'KILLED'];

export function NothingRuns(): VNode {
  return (
    <>
      Nothing {!session.seesAll && 'of yours '}is running. Try{' '}
      <code>hearth submit --master {session.masterUrl} job.ts</code>, or <code>spark-submit</code>{' '}
      with the same master.
    </>
  );
}

export function ApplicationsPage(): VNode {
  const live = useListing<Listing<ApplicationInfo>>('api/applications');
  return (
    <>
      <h1>Applications</h1>
      <Tabs label="Kinds of work" links={TABS} current="Applications" />
      <MasterList
        title="Applications"
        live={live}
        {...applications(live.data?.nowMs ?? 0)}
        states={STATES}
        menus={MENUS}
        empty={<NothingRuns />}
      />
    </>
  );
}

export function DriversPage(): VNode {
  const live = useListing<Listing<DriverInfo>>('api/drivers');
  return (
    <>
      <h1>Drivers</h1>
      <Tabs label="Kinds of work" links={TABS} current="Drivers" />
      <MasterList
        title="Drivers"
        live={live}
        columns={driverColumns(live.data?.nowMs ?? 0)}
        keyOf={(row) => row.id}
        noteOf={endingNote}
        states={STATES}
        menus={MENUS}
        empty={
          <>
            No driver has run on a worker. Submit with <code>--deploy-mode cluster</code> to start
            one.
          </>
        }
      />
    </>
  );
}

function driverColumns(nowMs: number): Column<DriverInfo>[] {
  return [
    {
      title: 'Name',
      sort: 'name',
      look: 'name',
      cell: (row) => (
        <Named name={row.name || row.main || row.id} href={driverUrl(row.id)}>
          {row.id}
        </Named>
      ),
    },
    stateColumn,
    ...ownerColumns(),
    { title: 'Submitted', sort: '-started', cell: (row) => clockTime(row.submittedAtMs) },
    {
      title: 'Time',
      sort: '-time',
      look: 'number',
      cell: (row) => formatDuration(Math.max(0, (row.endedAtMs || nowMs) - row.submittedAtMs)),
    },
    { title: 'Restarts', look: 'number', cell: (row) => row.restarts > 0 && row.restarts },
    { title: 'Logs', cell: (row) => row.workerId && <LogLinks child={{ ownerId: row.id }} /> },
    {
      title: '',
      look: 'actions',
      cell: (row) =>
        !row.endedAtMs && <KillButton kind="driver" id={row.id} name={row.name || row.id} />,
    },
  ];
}
