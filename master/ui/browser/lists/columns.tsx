// The columns and notes that several tables share.
import type { ComponentChildren, VNode } from 'preact';
import { formatDuration, stateName } from '../../../../common/format.js';
import { toneOf } from '../../../../common/web/state-tone.js';
import type { ApplicationInfo, DriverInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import { KillButton } from '../action-button.js';
import { causeLabel } from '../causes.js';
import { applicationUrl, session } from '../session.js';
import { clockTime, count, Pill } from '../widgets.js';
import type { Column, Note, TableShape } from './table.js';

export interface Period {
  startedAtMs: number;
  endedAtMs: number;
}

type Work = Pick<ApplicationInfo | DriverInfo, 'reason' | 'endedAtMs'> & { state: string };

export function Named({
  name,
  href,
  children,
}: {
  name: string;
  href: string;
  children: ComponentChildren;
}): VNode {
  return (
    <>
      <a href={href} title={name}>
        {name}
      </a>
      <small>{children}</small>
    </>
  );
}

export function durationMs({ startedAtMs, endedAtMs }: Period, nowMs: number): number {
  return Math.max(0, (endedAtMs || nowMs) - startedAtMs);
}

/** When it started, and for how long it has run or ran. */
export function timeColumns(nowMs: number): Column<Period>[] {
  return [
    { title: 'Started', sort: '-started', cell: (row) => clockTime(row.startedAtMs) },
    {
      title: 'Time',
      sort: '-time',
      cell: (row) => formatDuration(durationMs(row, nowMs)),
      look: 'number',
    },
  ];
}

/** Many rows wait for the same reason, so a row names only its cause. */
export const stateColumn: Column<Work> = {
  title: 'State',
  sort: 'state',
  look: 'state',
  cell: ({ state, reason, endedAtMs }) => (
    <>
      <Pill state={state} />
      {reason && !endedAtMs && <small title={reason.summary}>{causeLabel(reason.code)}</small>}
    </>
  ),
};

export function ownerColumns(): Column<{ user: string; queue?: string; priority?: number }>[] {
  const queue = ({ queue = '', priority }: { queue?: string; priority?: number }): string =>
    priority ? `${queue}, priority ${priority}` : queue;
  return [
    { title: 'User', sort: 'user', cell: (row) => row.user },
    ...(session.hasQueues ? [{ title: 'Queue', sort: 'queue', cell: queue }] : []),
  ];
}

export function endingNote({ state, reason, endedAtMs }: Work): Note | undefined {
  return reason && endedAtMs ? { tone: toneOf(stateName(state)), text: reason.summary } : undefined;
}

export function endedApplications(
  nowMs: number,
  urlOf = applicationUrl,
): TableShape<ApplicationInfo> {
  return {
    keyOf: (row) => row.id,
    noteOf: endingNote,
    columns: [
      {
        title: 'Name',
        sort: 'name',
        look: 'name',
        cell: (row) => (
          <Named name={row.name || row.id} href={urlOf(row.id)}>
            {row.id} · {row.spark ? 'Spark' : 'Hearth'}
          </Named>
        ),
      },
      stateColumn,
      ...ownerColumns(),
      ...timeColumns(nowMs),
    ],
  };
}

export function applications(nowMs: number): TableShape<ApplicationInfo> {
  const ended = endedApplications(nowMs);
  const held = (title: string, field: 'executors' | 'cores'): Column<ApplicationInfo> => ({
    title,
    sort: `-${field}`,
    look: 'number',
    cell: (row) => !row.endedAtMs && count(row[field]),
  });
  return {
    ...ended,
    columns: [
      ...ended.columns,
      held('Executors', 'executors'),
      held('Cores', 'cores'),
      {
        title: '',
        look: 'actions',
        cell: (row) => !row.endedAtMs && <KillButton kind="app" id={row.id} name={row.name} />,
      },
    ],
  };
}
