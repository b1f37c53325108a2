import type { VNode } from 'preact';
import { formatDuration, formatMib, stateName } from '../../../common/format.js';
import type { Property } from '../../../proto/gen/hearth/v1/application.js';
import type { ApplicationInfo, DriverInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import type { WorkerRow } from '../page-data.js';
import { ActionButton, KillButton } from './action-button.js';
import { applicationUrl, proxyUrl, session } from './session.js';
import type { Column } from './table.js';
import { clockTime, LogLinks, Meter, Pill } from './widgets.js';

const stateColumn: Column<{ state: string }> = {
  title: 'State',
  value: ({ state }) => stateName(state),
  cell: ({ state }) => <Pill state={state} />,
};

/** When it started, and for how long it has run or ran. */
export function timeColumns(nowMs: number): Column<{ startedAtMs: number; endedAtMs: number }>[] {
  const durationMs = (row: { startedAtMs: number; endedAtMs: number }): number =>
    Math.max(0, (row.endedAtMs || nowMs) - row.startedAtMs);
  return [
    {
      title: 'Started',
      value: (row) => row.startedAtMs,
      cell: (row) => clockTime(row.startedAtMs),
    },
    { title: 'Time', value: durationMs, cell: (row) => formatDuration(durationMs(row)) },
  ];
}

const reasonColumn: Column<ApplicationInfo | DriverInfo> = {
  title: 'Reason',
  value: (row) => row.reason?.summary ?? '',
  look: 'wraps',
};

function applicationColumns(
  nowMs: number,
  urlOf: (id: string) => string,
): Column<ApplicationInfo>[] {
  return [
    {
      title: 'Name',
      value: (row) => row.name,
      cell: (row) => <a href={urlOf(row.id)}>{row.name || row.id}</a>,
      look: 'wraps',
    },
    stateColumn,
    { title: 'Id', value: (row) => row.id, look: 'id' },
    { title: 'Kind', value: (row) => (row.spark ? 'Spark' : 'Hearth') },
    { title: 'User', value: (row) => row.user },
    ...timeColumns(nowMs),
  ];
}

export function activeApplicationColumns(nowMs: number): Column<ApplicationInfo>[] {
  return [
    ...applicationColumns(nowMs, applicationUrl),
    { title: 'Executors', value: (row) => row.executors },
    { title: 'Cores', value: (row) => row.cores },
    {
      title: '',
      cell: (row) => <KillButton kind="app" id={row.id} name={row.name} />,
      look: 'actions',
    },
  ];
}

export function finishedApplicationColumns(
  nowMs: number,
  urlOf = applicationUrl,
): Column<ApplicationInfo>[] {
  return [...applicationColumns(nowMs, urlOf), reasonColumn];
}

export const driverColumns: Column<DriverInfo>[] = [
  { title: 'Name', value: (row) => row.name || row.main, look: 'wraps' },
  stateColumn,
  { title: 'Id', value: (row) => row.id, look: 'id' },
  { title: 'User', value: (row) => row.user },
  {
    title: 'Submitted',
    value: (row) => row.submittedAtMs,
    cell: (row) => clockTime(row.submittedAtMs),
  },
  { title: 'Worker', value: (row) => row.workerAddress },
  { title: 'Outcome', value: driverOutcome, look: 'wraps' },
  { title: 'Logs', cell: (row) => row.workerId && <LogLinks child={{ ownerId: row.id }} /> },
  {
    title: '',
    cell: (row) =>
      !row.endedAtMs && <KillButton kind="driver" id={row.id} name={row.name || row.id} />,
    look: 'actions',
  },
];

function driverOutcome({ endedAtMs, reason, exitCode, restarts }: DriverInfo): string {
  if (!endedAtMs) return restarts > 0 ? `restarts: ${restarts}` : '';
  return reason?.summary ?? (exitCode === undefined ? '' : `exit code ${exitCode}`);
}

export const workerColumns: Column<WorkerRow>[] = [
  {
    title: 'Id',
    value: (row) => row.id,
    cell: (row) => <a href={proxyUrl(row.id)}>{row.id}</a>,
    look: 'id',
  },
  stateColumn,
  {
    title: 'Cores',
    value: (row) => row.coresUsed,
    cell: (row) => (
      <Meter used={row.coresUsed} total={row.cores} text={`${row.coresUsed} of ${row.cores}`} />
    ),
  },
  {
    title: 'Memory',
    value: (row) => row.memoryUsedMib,
    cell: (row) => (
      <Meter
        used={row.memoryUsedMib}
        total={row.memoryMib}
        look="cool"
        text={`${formatMib(row.memoryUsedMib)} of ${formatMib(row.memoryMib)}`}
      />
    ),
  },
  { title: 'Executors', value: (row) => row.executors },
  { title: 'Offers', value: (row) => row.offers },
  { title: '', cell: (row) => !row.isGone && <DrainButton {...row} />, look: 'actions' },
];

function DrainButton({ id, state }: WorkerRow): VNode {
  const undo = state === 'DECOMMISSIONED';
  const consequence = undo
    ? 'It takes new work again.'
    : 'It takes nothing new, and exits once its work and shuffle data are no longer needed.';
  return (
    <ActionButton
      label={undo ? 'Resume' : 'Drain'}
      subject={id}
      consequence={consequence}
      path="workers/kill/"
      fields={{ id, undo: String(undo) }}
      refusal={session.drainRefusal}
    />
  );
}

export const propertyColumns: Column<Property>[] = [
  { title: 'Name', value: (row) => row.key, look: 'id' },
  { title: 'Value', value: (row) => row.value, look: 'wraps' },
  { title: 'Source', value: (row) => row.source, look: 'wraps' },
];
