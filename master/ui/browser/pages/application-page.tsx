import type { VNode } from 'preact';
import { formatDuration, formatMib, plural } from '../../../../common/format.js';
import type { ApplicationInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { ApplicationData } from '../../page-data.js';
import { KillButton } from '../action-button.js';
import { useAddress, useTitle } from '../address.js';
import { durationMs } from '../lists/columns.js';
import { PropertyList } from '../lists/property-list.js';
import { hasSettled, type Timed, useLive } from '../requests.js';
import { driverUiUrl, driverUrl, pageUrl, session } from '../session.js';
import { clockTime, count, Facts, Loaded, LogLinks, Pill, Tabs, Tile } from '../widgets.js';
import { Executors } from './executors-tab.js';
import { Stages } from './stages-tab.js';
import { Advice, MemoryLosses, UsageTiles, WorkReason } from './work-notices.js';

const TABS = { Executors, Stages, Environment };

export function ApplicationPage(): VNode {
  const { query } = useAddress();
  const path = pageUrl('api/application', {
    appId: query.get('appId') ?? '',
    history: query.has('history') ? 'true' : undefined,
  });
  const live = useLive<ApplicationData>(path, {
    isFinal: (data) => data.fromEventLog || hasSettled(data.info!, data.nowMs),
  });
  return <Loaded live={live}>{(application) => <Application {...application} />}</Loaded>;
}

function Application(application: Timed<ApplicationData>): VNode {
  const info = application.info!;
  const { hash } = useAddress();
  useTitle(info.name || info.id);
  const [shownName, Shown] = Object.entries(TABS).find(([name]) => name.toLowerCase() === hash) ?? [
    'Executors',
    Executors,
  ];
  const links = Object.keys(TABS).map((name): [string, string] => [
    name,
    `${location.href.replace(/#.*/, '')}#${name.toLowerCase()}`,
  ]);
  return (
    <>
      <Heading {...info} />
      <WorkReason {...info} />
      <MemoryLosses executors={application.executors} />
      <Advice usage={application.usage} reason={info.reason} />
      <Figures {...application} />
      <Tabs label="Application" links={Object.fromEntries(links)} current={shownName} />
      <Shown {...application} />
    </>
  );
}

function Heading(info: ApplicationInfo): VNode {
  const { id, name, spark, driverId, endedAtMs } = info;
  const history =
    spark &&
    session.historyServerUrl &&
    `${session.historyServerUrl}/history/${encodeURIComponent(id)}`;
  const ownUi = endedAtMs ? history : driverUiUrl(id, info.uiUrl);
  return (
    <>
      <div class="row">
        <h1>{name || id}</h1>
        <Pill state={info.state} />
        <span class="row end">
          {ownUi && (
            <a class="button" href={ownUi}>
              Spark UI
            </a>
          )}
          {!endedAtMs && <KillButton kind="app" id={id} name={name} />}
        </span>
      </div>
      <Facts
        of={{
          Application: <span class="id">{id}</span>,
          Kind: spark ? `Spark ${spark.version}` : 'Hearth',
          User: info.user,
          Queue: info.queue,
          Priority: info.priority,
          Driver: driverId && (
            <>
              <a href={driverUrl(driverId)}>{driverId}</a> ·{' '}
              <LogLinks child={{ ownerId: driverId }} />
            </>
          ),
        }}
      />
    </>
  );
}

function Figures({ info, executors, usage, nowMs }: Timed<ApplicationData>): VNode {
  const { targetExecutors, endedAtMs, maxCores, executor } = info!;
  return (
    <div class="tiles">
      {endedAtMs ? (
        <Tile
          label="Executors"
          value={usage?.processes ?? executors.length}
          note={usage ? 'in all' : 'on record'}
        />
      ) : (
        <>
          <Tile
            label="Executors"
            value={info!.executors}
            note={
              targetExecutors === undefined
                ? `${count(executors.length)} in all`
                : `target ${count(targetExecutors)}`
            }
          />
          <Tile
            label="Cores"
            value={info!.cores}
            note={maxCores === undefined ? 'no cap' : `at most ${count(maxCores)}`}
          />
        </>
      )}
      <Tile
        label="Each executor"
        value={formatMib(executor?.memoryMib ?? 0)}
        note={executor?.cores ? plural(executor.cores, 'core') : 'all free cores'}
      />
      <Tile
        label="Time"
        value={formatDuration(durationMs(info!, nowMs))}
        note={`since ${clockTime(info!.startedAtMs)}`}
      />
      <UsageTiles figures={usage?.figures} />
    </div>
  );
}

function Environment({ properties }: Timed<ApplicationData>): VNode {
  return (
    <PropertyList title="Settings" rows={properties} empty="Its driver reported no settings." />
  );
}
