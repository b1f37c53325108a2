import type { VNode } from 'preact';
import {
  describeBacklog,
  describeCap,
  describeGuarantee,
  describeRunning,
  describeUse,
  queueLabel,
} from '../../../../common/web/queue-text.js';
import type { QueueInfo } from '../../../../proto/gen/hearth/v1/scheduling.js';
import type { QueueList } from '../../page-data.js';
import { MasterList, useListing } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { pageUrl } from '../session.js';
import { Meter } from '../widgets.js';

export function QueuesPage(): VNode {
  const live = useListing<QueueList>('api/queues');
  const clusterCores = live.data?.clusterCores ?? 0;
  const columns: Column<QueueInfo>[] = [
    {
      title: 'Name',
      sort: 'name',
      look: 'name',
      cell: (row) => (
        <a href={pageUrl('applications/', { queue: row.name, state: 'ACTIVE' })}>
          {queueLabel(row)}
        </a>
      ),
    },
    {
      title: 'Held',
      sort: '-cores',
      cell: (row) => (
        <Meter
          used={row.cores}
          total={Math.min(row.maxCores ?? Infinity, clusterCores)}
          look="cool wide"
          text={describeUse(row)}
        />
      ),
    },
    { title: 'Guaranteed', sort: '-guaranteed', cell: describeGuarantee },
    { title: 'Cap', sort: '-cap', cell: describeCap },
    { title: 'Weight', sort: '-weight', cell: (row) => row.weight, look: 'number' },
    { title: 'Running', sort: '-running', cell: describeRunning, look: 'number' },
    { title: 'Waiting', sort: '-waiting', cell: describeBacklog, look: 'number' },
  ];
  return (
    <>
      <h1>Queues</h1>
      <MasterList
        title="Queues"
        live={live}
        columns={columns}
        keyOf={queueLabel}
        states={['IN_USE', 'WAITING', 'IDLE']}
        empty={
          <>
            This master has no queues, so all work shares the cluster. To give a team its share, set{' '}
            <code>spark.hearth.queue.NAME.guaranteedCores</code> on the master.
          </>
        }
      />
    </>
  );
}
