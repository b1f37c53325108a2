import type { VNode } from 'preact';
import { formatDuration, formatMib, plural, stateName } from '../../../common/format.js';
import type { MasterInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import type { Overview, UsagePoint } from '../page-data.js';
import {
  activeApplicationColumns,
  driverColumns,
  finishedApplicationColumns,
  workerColumns,
} from './columns.js';
import { QueueTable, withQueue } from './queue-table.js';
import { useLive } from './requests.js';
import { applicationUrl, session } from './session.js';
import { type Step, StepChart } from './step-chart.js';
import { Table } from './table.js';
import { Loaded, Pill, Reason, Tile } from './widgets.js';

const MAX_NOTICES = 10;
const idOf = ({ id }: { id: string }): string => id;

export function OverviewPage(): VNode {
  return (
    <Loaded live={useLive<Overview>('api/overview')}>
      {(overview) => <Cluster {...overview} />}
    </Loaded>
  );
}

function Cluster(overview: Overview): VNode {
  const { master, nowMs } = overview;
  return (
    <>
      <div class="row">
        <h1>{session.title}</h1>
        <Pill state={master.state} />
        <span class="muted end">
          Hearth {master.hearthVersion} · recovery {master.recoveryMode} · up{' '}
          {formatDuration(nowMs - master.startedAtMs)}
        </span>
      </div>
      {stateName(master.state) === 'STANDBY' ? <Standby {...master} /> : <Leader {...overview} />}
    </>
  );
}

function Standby({ leaderUrl }: MasterInfo): VNode {
  const summary = leaderUrl
    ? `The leader is ${leaderUrl}. This master takes over if that one goes.`
    : 'No leader is known. Check that ZooKeeper is running and that this host can reach it.';
  return (
    <Reason tone="warn" reason={{ summary, details: [] }}>
      This master is a standby
    </Reason>
  );
}

function Leader(overview: Overview): VNode {
  const { master, totals, workers, applications, drivers, nowMs } = overview;
  const latestFirst = <T extends { endedAtMs: number }>(rows: T[]): T[] =>
    rows.filter((row) => row.endedAtMs).sort((a, b) => b.endedAtMs - a.endedAtMs);
  return (
    <>
      <div class="tiles">
        <Tile
          label="Live workers"
          value={totals.aliveWorkers}
          note={`of ${totals.workers} known`}
        />
        <Tile label="Cores in use" value={totals.coresUsed} note={`of ${totals.cores}`} />
        <Tile
          label="Memory in use"
          value={formatMib(totals.memoryUsedMib)}
          note={`of ${formatMib(totals.memoryMib)}`}
        />
        <Tile
          label="Applications"
          value={totals.applications}
          note={`${totals.waitingApplications} waiting, ${plural(totals.executors, 'executor')}`}
        />
      </div>
      <Notices {...overview} />
      {overview.usage.some(({ cores }) => cores > 0) && <UsageCharts {...overview} />}
      {overview.queues.length > 0 && <QueueTable {...overview} />}
      <Table
        title="Applications"
        rows={applications.filter((row) => !row.endedAtMs)}
        columns={withQueue(activeApplicationColumns(nowMs), overview)}
        keyOf={idOf}
        empty={
          <>
            Nothing is running. Try <code>hearth submit --master {master.url} job.ts</code>, or{' '}
            <code>spark-submit</code> with the same master.
          </>
        }
      />
      {drivers.length > 0 && (
        <Table
          title="Drivers"
          rows={[...drivers.filter((row) => !row.endedAtMs), ...latestFirst(drivers)]}
          columns={withQueue(driverColumns, overview)}
          keyOf={idOf}
          empty=""
        />
      )}
      <Table
        title="Workers"
        rows={workers}
        columns={workerColumns}
        keyOf={idOf}
        empty={
          <>
            No worker has joined. On each host, run <code>hearth worker {master.url}</code>
          </>
        }
      />
      <Table
        title="Finished applications"
        rows={latestFirst(applications)}
        columns={withQueue(finishedApplicationColumns(nowMs), overview)}
        keyOf={idOf}
        empty="None has finished yet."
      />
    </>
  );
}

function Notices({ workers, applications, drivers }: Overview): VNode {
  const notices = [
    ...workers.map(
      ({ id, unclaimed }) =>
        unclaimed && (
          <Reason key={`${id} unclaimed`} tone="bad" reason={{ summary: unclaimed, details: [] }}>
            {id} runs unclaimed work
          </Reason>
        ),
    ),
    ...applications.map(
      ({ id, name, reason, endedAtMs }) =>
        reason &&
        !endedAtMs && (
          <Reason key={id} tone="warn" reason={reason}>
            <a href={applicationUrl(id)}>{name || id}</a> is waiting
          </Reason>
        ),
    ),
    ...drivers.map(
      ({ id, reason, endedAtMs }) =>
        reason &&
        !endedAtMs && (
          <Reason key={id} tone="warn" reason={reason}>
            {id} is waiting
          </Reason>
        ),
    ),
    ...workers.map(
      ({ id, noSpace }) =>
        noSpace && (
          <Reason key={`${id} space`} tone="bad" reason={{ summary: noSpace, details: [] }}>
            {id} has no space, and takes no new work
          </Reason>
        ),
    ),
    ...workers.map(
      ({ id, exclusion }) =>
        exclusion && (
          <Reason key={id} tone="bad" reason={{ summary: exclusion, details: [] }}>
            {id} is excluded
          </Reason>
        ),
    ),
  ].filter(Boolean);
  return (
    <>
      {notices.slice(0, MAX_NOTICES)}
      {notices.length > MAX_NOTICES && (
        <details>
          <summary>{notices.length - MAX_NOTICES} more</summary>
          <div class="pair">{notices.slice(MAX_NOTICES)}</div>
        </details>
      )}
    </>
  );
}

function UsageCharts({ usage, nowMs }: Overview): VNode {
  const span = { fromMs: usage[0]!.atMs, toMs: nowMs };
  const series = (label: string, field: keyof UsagePoint): { label: string; steps: Step[] } => ({
    label,
    steps: usage.map((point) => [point.atMs, point[field]]),
  });
  return (
    <div class="pair">
      <section class="card">
        <StepChart
          title="Cores"
          tone="warm"
          used={series('in use', 'coresUsed')}
          limit={series('capacity', 'cores')}
          {...span}
        />
      </section>
      <section class="card">
        <StepChart
          title="Memory"
          tone="cool"
          used={series('in use', 'memoryUsedMib')}
          limit={series('capacity', 'memoryMib')}
          format={formatMib}
          {...span}
        />
      </section>
    </div>
  );
}
