import type { VNode } from 'preact';
import { formatBytes, formatDuration, formatMib, plural } from '../../../../common/format.js';
import type { HostUse } from '../../../../proto/gen/hearth/v1/host.js';
import type { WorkerChild } from '../../../master-api.js';
import type { ListRules } from '../../listing.js';
import type { WorkerData } from '../../page-data.js';
import { WorkerButtons } from '../action-button.js';
import { useAddress, useTitle } from '../address.js';
import { Named } from '../lists/columns.js';
import { LocalList } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { type Timed, useLive } from '../requests.js';
import { applicationUrl, driverUrl, pageUrl, proxyUrl } from '../session.js';
import { Facts, Loaded, LogLinks, Pill, Tile } from '../widgets.js';
import { fullnessLook, workerNote } from './workers-page.js';

const RULES: ListRules<WorkerChild> = {
  text: (row) => `${row.ownerId} ${row.name} ${row.user}`,
  sorts: {
    name: (row) => row.name,
    user: (row) => row.user,
    cores: (row) => row.cores,
    memory: (row) => row.memoryMib,
  },
};

const COLUMNS: Column<WorkerChild>[] = [
  {
    title: 'Name',
    sort: 'name',
    look: 'name',
    cell: ({ name, ownerId, executorId }) =>
      executorId === undefined ? (
        <Named name={name || ownerId} href={driverUrl(ownerId)}>
          {ownerId}
        </Named>
      ) : (
        <Named name={name || ownerId} href={applicationUrl(ownerId)}>
          {ownerId} · executor {executorId}
        </Named>
      ),
  },
  { title: 'State', look: 'state', cell: (row) => <Pill state={row.state} /> },
  { title: 'User', sort: 'user', cell: (row) => row.user },
  { title: 'Cores', sort: '-cores', look: 'number', cell: (row) => row.cores },
  { title: 'Memory', sort: '-memory', look: 'number', cell: (row) => formatMib(row.memoryMib) },
  { title: 'Logs', cell: (row) => <LogLinks child={row} /> },
];

export function WorkerPage(): VNode {
  const id = useAddress().query.get('id') ?? '';
  const live = useLive<WorkerData>(pageUrl('api/worker', { id }));
  return <Loaded live={live}>{(data) => <Worker {...data} />}</Loaded>;
}

function Worker({ worker, host, children, lastHeartbeatMs, nowMs }: Timed<WorkerData>): VNode {
  useTitle(worker.host);
  const note = workerNote(worker);
  return (
    <>
      <div class="row">
        <h1>{worker.host}</h1>
        <Pill state={worker.state} />
        <span class="row end">
          {!worker.isGone && (
            <a class="button" href={proxyUrl(worker.id)}>
              Its own page
            </a>
          )}
          <WorkerButtons {...worker} />
        </span>
      </div>
      <Facts
        of={{
          Worker: <span class="id">{worker.id}</span>,
          Release: worker.release,
          Offers: worker.offers,
          'Last heard': `${formatDuration(Math.max(1000, nowMs - lastHeartbeatMs))} ago`,
        }}
      />
      {note && <p class={`notice ${note.tone}`}>{note.text}</p>}
      <div class="tiles">
        <Tile
          label="Cores held"
          value={worker.coresUsed}
          note={`of ${worker.cores}`}
          share={{ used: worker.coresUsed, total: worker.cores }}
        />
        <Tile
          label="Memory held"
          value={formatMib(worker.memoryUsedMib)}
          note={`of ${formatMib(worker.memoryMib)}`}
          share={{ used: worker.memoryUsedMib, total: worker.memoryMib }}
        />
        {host && <HostTiles {...host} />}
      </div>
      <LocalList
        title="Running"
        rows={children}
        rules={RULES}
        columns={COLUMNS}
        keyOf={(row) => `${row.ownerId}/${row.executorId}`}
        empty="Nothing runs here now."
      />
    </>
  );
}

function HostTiles({ cpus, cpuBusy, memoryBytes, memoryAvailableBytes, disks }: HostUse): VNode {
  const fullness = (label: string, total: number, free: number): VNode => (
    <Tile
      label={label}
      value={formatBytes(total - free)}
      note={`of ${formatBytes(total)}`}
      share={{ used: total - free, total, look: fullnessLook(100 * (1 - free / total)) }}
    />
  );
  return (
    <>
      {cpuBusy !== undefined && (
        <Tile
          label="Host's CPU"
          value={`${Math.round(100 * cpuBusy)}%`}
          note={cpus ? `of ${plural(cpus, 'processor')}` : ''}
          share={{ used: cpuBusy, total: 1 }}
        />
      )}
      {!!memoryBytes &&
        memoryAvailableBytes !== undefined &&
        fullness("Host's memory", memoryBytes, memoryAvailableBytes)}
      {disks.map(
        ({ path, sizeBytes, freeBytes }) =>
          sizeBytes > 0 && fullness(`Disk of ${path}`, sizeBytes, freeBytes),
      )}
    </>
  );
}
