import type { VNode } from 'preact';
import { formatMib } from '../../../../common/format.js';
import type { Listing } from '../../listing.js';
import type { Percent, WorkerRow } from '../../page-data.js';
import { WorkerButtons } from '../action-button.js';
import { Named } from '../lists/columns.js';
import { MasterList, useListing } from '../lists/list.js';
import type { Column, Note } from '../lists/table.js';
import { session, workerUrl } from '../session.js';
import { Meter, Pill } from '../widgets.js';

const STATES = ['ALIVE', 'CORDONED', 'DECOMMISSIONED', 'DISCONNECTED', 'NO_SPACE', 'EXCLUDED'];

const COLUMNS: Column<WorkerRow>[] = [
  {
    title: 'Host',
    sort: 'host',
    look: 'name',
    cell: (row) => (
      <Named name={row.host} href={workerUrl(row.id)}>
        {[`port ${row.port}`, row.offers].filter(Boolean).join(' · ')}
      </Named>
    ),
  },
  { title: 'State', sort: 'state', look: 'state', cell: (row) => <Pill state={row.state} /> },
  {
    title: 'Cores held',
    sort: '-cores',
    cell: (row) => (
      <Meter used={row.coresUsed} total={row.cores} text={`${row.coresUsed} of ${row.cores}`} />
    ),
  },
  {
    title: 'Memory held',
    sort: '-memory',
    cell: (row) => (
      <Meter used={row.memoryUsedMib} total={row.memoryMib} text={describeHeld(row)} />
    ),
  },
  { title: 'Host CPU', sort: '-cpu', cell: (row) => share(row.hostCpu, 'cool') },
  { title: 'Host memory', sort: '-hostMemory', cell: (row) => share(row.hostMemory) },
  { title: 'Disk', sort: '-disk', cell: (row) => share(row.hostDisk) },
  { title: 'Executors', sort: '-executors', look: 'number', cell: (row) => row.executors },
  { title: 'Release', sort: 'release', cell: (row) => row.release },
  { title: '', look: 'actions', cell: (row) => <WorkerButtons {...row} /> },
];

/** "12 of 64 GiB", with both units only if they differ. */
function describeHeld({ memoryUsedMib, memoryMib }: WorkerRow): string {
  const [[held, heldUnit], [all, unit]] = [
    formatMib(memoryUsedMib).split(' '),
    formatMib(memoryMib).split(' '),
  ];
  return `${held}${heldUnit === unit || memoryUsedMib === 0 ? '' : ` ${heldUnit}`} of ${all} ${unit}`;
}

export function fullnessLook(percent: number): string {
  return percent >= 90 ? 'bad' : 'cool';
}

function share(percent: Percent, look = fullnessLook(percent ?? 0)): VNode | false {
  return (
    percent !== null && (
      <Meter used={percent} total={100} look={`short ${look}`} text={`${percent}%`} />
    )
  );
}

export function NoWorkers(): VNode {
  return (
    <>
      No worker has joined. On each host, run <code>hearth worker {session.masterUrl}</code>
    </>
  );
}

export function workerNote(row: WorkerRow): Note | undefined {
  const troubles = [row.unclaimed, row.noSpace, row.failingDisks, row.exclusion].filter(Boolean);
  const text = [...troubles, row.cordon && `Cordoned: ${row.cordon}`].filter(Boolean).join(' ');
  return text ? { tone: troubles.length > 0 ? 'bad' : 'warn', text } : undefined;
}

export function WorkersPage(): VNode {
  return (
    <>
      <h1>Workers</h1>
      <MasterList
        title="Workers"
        live={useListing<Listing<WorkerRow>>('api/workers')}
        columns={COLUMNS}
        keyOf={(row) => row.id}
        noteOf={workerNote}
        states={STATES}
        menus={{ health: String, label: String, release: String }}
        empty={<NoWorkers />}
      />
    </>
  );
}
