import type { VNode } from 'preact';
import { formatDuration, formatMib, stateName } from '../../../../common/format.js';
import type { MasterInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Summary, UsagePoint } from '../../page-data.js';
import { type Step, StepChart } from '../charts/step-chart.js';
import { WorkerMapCard } from '../charts/worker-map.js';
import { applications, endedApplications } from '../lists/columns.js';
import { Table } from '../lists/table.js';
import { type Timed, useLive } from '../requests.js';
import { session } from '../session.js';
import { count, counted, Loaded, Pill, Reason, Tile } from '../widgets.js';
import { NothingRuns } from './applications-page.js';
import { Concerns } from './concerns.js';
import { NoWorkers } from './workers-page.js';

export function OverviewPage(): VNode {
  return (
    <Loaded live={useLive<Summary>('api/summary')}>{(summary) => <Cluster {...summary} />}</Loaded>
  );
}

function Cluster(summary: Timed<Summary>): VNode {
  const { master, nowMs } = summary;
  return (
    <>
      <div class="row">
        <h1>{session.title}</h1>
        <Pill state={master.state} />
        <span class="muted aside">
          Hearth {master.hearthVersion} · recovery {master.recoveryMode} · up{' '}
          {formatDuration(nowMs - master.startedAtMs)}
        </span>
      </div>
      {stateName(master.state) === 'STANDBY' ? <Standby {...master} /> : <Leader {...summary} />}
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

function Leader(summary: Timed<Summary>): VNode {
  const { totals, concerns, largest, ended, nowMs } = summary;
  const heading = totals.applications > largest.length ? 'Largest applications' : 'Applications';
  return (
    <>
      <Totals {...summary} />
      <div class="glance">
        <WorkerMapCard empty={<NoWorkers />} />
        <Concerns concerns={concerns} />
      </div>
      <section class="card leading" aria-label="Applications">
        <header class="row">
          <h2>{session.seesAll ? heading : 'Your applications'}</h2>
          <span class="row end">
            {totals.drivers > 0 && (
              <a href="drivers/?state=ACTIVE">
                {session.seesAll ? counted(totals.drivers, 'driver') : 'Drivers'}
              </a>
            )}
            {totals.applications > largest.length && (
              <a href="applications/?state=ACTIVE">
                All {session.seesAll && count(totals.applications)}
              </a>
            )}
          </span>
        </header>
        {largest.length > 0 ? (
          <Table rows={largest} {...applications(nowMs)} />
        ) : (
          <p class="empty">
            <NothingRuns />
          </p>
        )}
      </section>
      {summary.usage.some(({ cores }) => cores > 0) && <UsageCharts {...summary} />}
      {ended.length > 0 && (
        <section class="card" aria-label="Just ended">
          <header class="row">
            <h2>Just ended</h2>
            <a class="end" href="applications/?state=FAILED">
              All that failed
            </a>
          </header>
          <Table rows={ended} {...endedApplications(nowMs)} />
        </section>
      )}
    </>
  );
}

function Lacking({ lacking, labels, spareWorkers }: NonNullable<Summary['capacity']>): VNode {
  if (lacking.processes === 0)
    return <Tile label="Lacking" value="Nothing" note={counted(spareWorkers, 'spare worker')} />;
  const rest = [
    formatMib(lacking.memoryMib),
    ...Object.entries(lacking.devices).map(([name, amount]) => `${count(amount)} ${name}`),
  ];
  const labelled = labels.map(([required, cores]) => `${counted(cores, 'core')} on ${required}`);
  return (
    <Tile
      label="Lacking"
      value={counted(lacking.cores, 'core')}
      note={[rest.join(', '), ...labelled].join(' · ')}
    />
  );
}

function Totals({ totals, capacity }: Summary): VNode {
  return (
    <div class="tiles">
      <Tile
        label="Live workers"
        value={totals.aliveWorkers}
        note={`of ${count(totals.workers)} known`}
        href="workers/"
      />
      <Tile
        label="Cores held"
        value={totals.coresUsed}
        note={`of ${count(totals.cores)}`}
        share={{ used: totals.coresUsed, total: totals.cores }}
        href="workers/?sort=-cores"
      />
      <Tile
        label="Memory held"
        value={formatMib(totals.memoryUsedMib)}
        note={`of ${formatMib(totals.memoryMib)}`}
        share={{ used: totals.memoryUsedMib, total: totals.memoryMib }}
        href="workers/?sort=-memory"
      />
      <Tile
        label="Applications"
        value={totals.applications}
        note={`${count(totals.waitingApplications)} waiting`}
        href="applications/?state=ACTIVE"
      />
      {capacity && <Lacking {...capacity} />}
    </div>
  );
}

function UsageCharts({ usage, nowMs }: Timed<Summary>): VNode {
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
          used={series('held', 'coresUsed')}
          limit={series('capacity', 'cores')}
          format={count}
          {...span}
        />
      </section>
      <section class="card">
        <StepChart
          title="Memory"
          used={series('held', 'memoryUsedMib')}
          limit={series('capacity', 'memoryMib')}
          format={formatMib}
          {...span}
        />
      </section>
    </div>
  );
}
