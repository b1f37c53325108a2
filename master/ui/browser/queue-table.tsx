import type { VNode } from 'preact';
import {
  describeBacklog,
  describeCap,
  describeGuarantee,
  describeRunning,
  describeUse,
  queueLabel,
} from '../../../common/web/queue-text.js';
import type { QueueInfo } from '../../../proto/gen/hearth/v1/scheduling.js';
import type { Overview } from '../page-data.js';
import { type Column, Table } from './table.js';
import { Meter } from './widgets.js';

export function QueueTable({ queues, totals }: Overview): VNode {
  const columns: Column<QueueInfo>[] = [
    { title: 'Name', value: queueLabel, look: 'id' },
    {
      title: 'In use',
      value: (row) => row.cores,
      cell: (row) => <Meter used={row.cores} total={totals.cores} text={describeUse(row)} />,
    },
    { title: 'Guaranteed', value: (row) => row.guaranteedCores, cell: describeGuarantee },
    { title: 'Cap', value: (row) => row.maxCores ?? Number.MAX_VALUE, cell: describeCap },
    { title: 'Weight', value: (row) => row.weight },
    { title: 'Running', value: (row) => row.runningApplications, cell: describeRunning },
    { title: 'Waiting', value: (row) => row.waitingApplications, cell: describeBacklog },
  ];
  return <Table title="Queues" rows={queues} columns={columns} keyOf={queueLabel} empty="" />;
}

/** Adds each row's queue after its user, if the master has queues. */
export function withQueue<Row extends { queue?: string; priority?: number }>(
  columns: Column<Row>[],
  { queues }: Overview,
): Column<Row>[] {
  if (queues.length === 0) return columns;
  const value = ({ queue = '', priority }: Row): string =>
    priority ? `${queue}, priority ${priority}` : queue;
  return columns.toSpliced(columns.findIndex(({ title }) => title === 'User') + 1, 0, {
    title: 'Queue',
    value,
  });
}
