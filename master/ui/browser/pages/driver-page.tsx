import type { VNode } from 'preact';
import { formatDuration, formatMib, plural } from '../../../../common/format.js';
import type { DriverData } from '../../page-data.js';
import { KillButton } from '../action-button.js';
import { useAddress, useTitle } from '../address.js';
import { endedApplications } from '../lists/columns.js';
import { Table } from '../lists/table.js';
import { hasSettled, type Timed, useLive } from '../requests.js';
import { driverUrl, pageUrl, workerUrl } from '../session.js';
import { clockTime, Facts, Loaded, LogLinks, Pill, Tile } from '../widgets.js';
import { Advice, UsageTiles, WorkReason } from './work-notices.js';

export function DriverPage(): VNode {
  const driverId = useAddress().query.get('driverId') ?? '';
  const live = useLive<DriverData>(pageUrl('api/driver', { driverId }), {
    isFinal: (data) => hasSettled(data.driver, data.nowMs),
  });
  return <Loaded live={live}>{(data) => <Driver {...data} />}</Loaded>;
}

function Driver({ driver, applications, nowMs }: Timed<DriverData>): VNode {
  const { id, endedAtMs, submittedAtMs, request, workerId, relaunchedAs, exitCode } = driver;
  const name = driver.name || id;
  useTitle(name);
  return (
    <>
      <div class="row">
        <h1>{name}</h1>
        <Pill state={driver.state} />
        <span class="end">{!endedAtMs && <KillButton kind="driver" id={id} name={name} />}</span>
      </div>
      <Facts
        of={{
          Driver: <span class="id">{id}</span>,
          User: driver.user,
          Queue: driver.queue,
          Runs: driver.main,
          Worker: workerId && <a href={workerUrl(workerId)}>{driver.workerAddress}</a>,
          'Relaunched as': relaunchedAs && <a href={driverUrl(relaunchedAs)}>{relaunchedAs}</a>,
          Logs: workerId && <LogLinks child={{ ownerId: id }} />,
        }}
      />
      <WorkReason {...driver} />
      <Advice {...driver} />
      <div class="tiles">
        <Tile
          label="Size"
          value={formatMib(request?.memoryMib ?? 0)}
          note={plural(request?.cores ?? 0, 'core')}
        />
        <Tile
          label="Time"
          value={formatDuration(Math.max(0, (endedAtMs || nowMs) - submittedAtMs))}
          note={`since ${clockTime(submittedAtMs)}`}
        />
        <Tile
          label="Restarts"
          value={driver.restarts}
          note={driver.supervise ? 'supervised' : 'not supervised'}
        />
        {exitCode !== undefined && (
          <Tile label="Exit code" value={exitCode} note={endedAtMs ? clockTime(endedAtMs) : ''} />
        )}
        <UsageTiles figures={driver.usage?.figures} />
      </div>
      {applications.length > 0 && (
        <section class="card" aria-label="Its applications">
          <header>
            <h2>Its applications</h2>
          </header>
          <Table rows={applications} {...endedApplications(nowMs)} />
        </section>
      )}
    </>
  );
}
